"""The parts of gic_x: integer kernels that code, and the torch modules that train them."""
