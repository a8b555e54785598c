"""The range coder and the probability tables that drive it."""
