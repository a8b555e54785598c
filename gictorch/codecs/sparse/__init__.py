"""The parts of the ksvd codec: class dictionaries, and the coding of sparse blocks."""
