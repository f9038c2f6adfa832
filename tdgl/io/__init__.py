"""A run on disk: case files, checkpoints, VTK files and the output folder."""
