# setup.py compiles the same kernels once for each instruction set.
include "kernels.pxi"
