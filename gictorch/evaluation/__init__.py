"""Data sets, metrics, peer codecs, BD-rate and reports."""
