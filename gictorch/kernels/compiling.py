"""Whether a kernel is being compiled, found without importing numba."""

import sys
import traceback


def is_compiling() -> bool:
    """In any thread."""
    stacks = map(traceback.walk_stack, sys._current_frames().values())
    modules = (frame.f_globals.get("__name__") for stack in stacks for frame, _ in stack)
    return "numba.core.dispatcher" in modules
