"""Quantisers: torch modules that are soft in `train()` and hard in `eval()`."""
