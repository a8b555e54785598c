"""The same as `gictorch eval`."""

import sys

from gictorch.cli import main

if __name__ == "__main__":
    sys.exit(main(["eval", *sys.argv[1:]]))
