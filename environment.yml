# PETSc, MPI and the compilers for Firedrake, for people who have conda. docs/install.md has the
# command that then adds tdgl. `make lock` makes install/conda-*.lock from this list.
name: tdgl
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - numpy=2.4.6
  - pip
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - slepc4py=3.26
  - openmpi
  - mpi4py=4.1.2
  - libblas=*=*openblas
  - cmake
  - ninja
  - gfortran=14
  # The rest is for Linux. From GCC 15 on, Firedrake compiles its kernels with -O2 in place of -O3.
  - gcc=14
  - gxx=14
  - binutils
  # Gmsh's wheel loads these, even with no screen.
  - fontconfig
  - libgl
  - libglu
  - xorg-libxcursor
  - xorg-libxfixes
  - xorg-libxft
  - xorg-libxinerama
  - xorg-libxrender
  # What Firedrake's own build imports.
  - pip:
      - cython
      - firedrake-rtree
      - libsupermesh
      - petsctools
      - pkgconfig
      - pybind11
      - rtree
      - setuptools
variables:
  # Firedrake knows a compiler by the name that it prints, and not conda-forge's long one.
  OMPI_CC: gcc
  OMPI_CXX: g++
  OMPI_FC: gfortran
