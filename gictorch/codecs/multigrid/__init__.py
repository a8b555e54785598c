"""The parts of gic_v1: guided codebooks, and their cascades over a Lanczos pyramid."""
