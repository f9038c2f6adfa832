"""C code and its compilation: the kernels of Firedrake's forms, and the routines of a step."""
