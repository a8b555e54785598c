"""Times and memory. They need an idle machine."""
