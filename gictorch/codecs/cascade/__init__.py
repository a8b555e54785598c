"""The Saab cascade with vector quantisation at each level, which gic_v2 and gic_v3 share."""
