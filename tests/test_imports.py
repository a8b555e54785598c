"""What each import offers, and what it costs."""

from tests.helpers import run_python


def test_importing_is_light():
    code = "import sys, gictorch; print({'torch', 'compressai', 'numba'} & sys.modules.keys())"
    assert run_python("-c", code) == "set()\n"
