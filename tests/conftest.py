import os

# Set before numpy loads: the matrices are small, and test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
# Whichever test comes first would find that line in its output.
os.environ.setdefault("BIFKIT_QUIET_COMPILING", "1")
