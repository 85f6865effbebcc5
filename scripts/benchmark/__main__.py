"""The benchmark: python scripts/benchmark [peers] [scaling]

`peers` needs Debian's auto-07p and gfortran, and bifkit's crosscheck extra.
"""

import os
import sys
import warnings
from importlib import import_module

PARTS = ("peers", "scaling")

if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*may be chaotic")
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    # One thread each. It must be set before numpy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
