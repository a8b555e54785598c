"""Whole pictures to `.gic` files and back: tiles, threads and targets."""
