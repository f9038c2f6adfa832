"""A run on disk: checkpoints, snapshots, VTK files and the output folder."""
