"""CUDA's streams and graphs, under torch.cuda's names, for the simulated device.

As on a GPU, a recording changes no tensor, and keeps for good each number, each value on the host
and each tensor's place in memory that it saw. A replay runs no Python of the work's.
"""

import contextlib

import torch


class _State:
    graph = None  # that is being recorded
    sync_debug_mode = "default"


class _Generator:
    """Its numbers are the CPU's. A broken recording leaves it stuck, as it does CUDA's."""

    is_stuck = False

    def clone_state(self):
        return self.is_stuck

    def graphsafe_set_state(self, state):
        self.is_stuck = state


class Stream:
    def __init__(self, device=None):
        pass

    def wait_stream(self, other):
        pass


def _tensors(value):
    if isinstance(value, torch.Tensor):
        return [value]
    return [t for item in value for t in _tensors(item)] if isinstance(value, list | tuple) else []


def _written(operation, arguments, options):
    given = dict(zip((formal.name for formal in operation._schema.arguments), arguments)) | options
    changed = (
        a.name for a in operation._schema.arguments if a.alias_info and a.alias_info.is_write
    )
    return _tensors([given.get(name) for name in changed])


class CUDAGraph:
    def __init__(self):
        self.operations, self.found = [], []

    def record(self, operation, arguments, options):
        """The operation runs too, since later ones need its result's shape."""
        if torch.Tag.inplace_view in operation.tags or operation.is_view:
            return operation(*arguments, **options)
        self.found += [(t.detach(), t.clone()) for t in _written(operation, arguments, options)]
        result = operation(*arguments, **options)
        # Aliases, whose shapes no later operation changes.
        held = [[t.detach() if isinstance(t, torch.Tensor) else t for t in arguments], options]
        self.operations.append((operation, *held, [t.detach() for t in _tensors(result)]))
        return result

    def replay(self):
        with torch._C._DisableTorchDispatch(), torch.no_grad():
            for operation, arguments, options, places in self.operations:
                for place, value in zip(places, _tensors(operation(*arguments, **options))):
                    if place.data_ptr() != value.data_ptr():
                        place.copy_(value)


@contextlib.contextmanager
def graph(cuda_graph, stream=None, capture_error_mode="global"):
    _State.graph, random_state = cuda_graph, torch.get_rng_state()
    default_generators[0].is_stuck = True
    try:
        yield
        default_generators[0].is_stuck = False
    finally:
        _State.graph = None
        torch.set_rng_state(random_state)
        with torch._C._DisableTorchDispatch():
            for tensor, values in reversed(cuda_graph.found):
                tensor.copy_(values)


def compute(operation, arguments, options, waits, uploads):
    """Every operation of the device comes here, with the CPU tensors that stand for its own."""
    if _State.graph is not None:
        if waits or uploads:
            raise RuntimeError(f"{operation} is not permitted when a stream is capturing")
        return _State.graph.record(operation, arguments, options)
    if waits and _State.sync_debug_mode == "error":
        raise RuntimeError(f"called a synchronizing operation: {operation}")
    if default_generators[0].is_stuck and torch.Tag.nondeterministic_seeded in operation.tags:
        raise RuntimeError("offset increment outside graph capture")
    return operation(*arguments, **options)


default_generators = (_Generator(),)
NAMES = {
    "CUDAGraph": CUDAGraph,
    "Stream": Stream,
    "current_stream": Stream,
    "default_generators": default_generators,
    "get_sync_debug_mode": lambda: _State.sync_debug_mode,
    "graph": graph,
    "set_sync_debug_mode": lambda debug_mode: setattr(_State, "sync_debug_mode", debug_mode),
    "stream": lambda stream: contextlib.nullcontext(),
}
