"""The same as `gictorch train`."""

import sys

from gictorch.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
