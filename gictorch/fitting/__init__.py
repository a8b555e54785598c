"""Closed-form fitting: summed statistics, clustering and regression."""
