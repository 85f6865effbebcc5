"""The benchmark: python scripts/benchmark [peers] [scaling] [chaos] [extensions] [proofs]

`peers` needs Debian's auto-07p and gfortran, and bifkit's crosscheck extra. `chaos` needs
pynamicalsys.
"""

import os
import sys
from importlib import import_module

PARTS = ("peers", "scaling", "chaos", "extensions", "proofs")

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    # One thread each. It must be set before numpy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
