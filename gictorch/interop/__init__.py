"""gictorch inside other libraries."""
