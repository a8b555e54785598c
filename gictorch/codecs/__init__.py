"""The codecs, and the path from pictures to `.gic` files that they share."""
