"""Files in and out: text, case files, checkpoints and result folders."""
