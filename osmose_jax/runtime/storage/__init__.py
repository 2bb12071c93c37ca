"""What a run keeps on disk: checkpoints, branches from them, folders and locks."""
