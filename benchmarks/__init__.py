"""The commands behind the figures in the docs. Run each as `python -m benchmarks.GROUP.NAME`."""

import os

# The group may be left out, as in the commands that were released.
__path__ += [os.path.join(__path__[0], group) for group in ("papers", "speed", "figures")]
