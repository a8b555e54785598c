"""Data, closed-form fitting and refinement by gradient."""
