"""How numba kernels are compiled, cached, vectorised and passed their state."""
