"""The released name of three commands, whose parts it still runs."""

from benchmarks.common import choose_and_run
from benchmarks.figures import gic_v2, gic_x
from benchmarks.papers import gic_thesis

if __name__ == "__main__":
    choose_and_run([*gic_thesis.PARTS, *gic_x.PARTS, *gic_v2.PARTS], __doc__)
