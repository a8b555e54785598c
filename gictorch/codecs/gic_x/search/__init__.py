"""The gic_x encoder: which partitions, classes and coefficients to send."""
