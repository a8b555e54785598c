"""gic_x in floats, for training. A module's integer twin has the same name in `syntax`."""
