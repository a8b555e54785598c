"""The parts of gic_v3: cascades in layers over a Lanczos pyramid."""
