"""Image files, the `.gic` container, recipes and checkpoints."""
