"""A second device for machines without a GPU, on torch's PrivateUse1 backend.

Its tensors hold CPU tensors and compute with those. Like a GPU's, they refuse to mix with CPU
tensors or to become numpy arrays. It counts operations, uploads, and the times that a GPU would
make the host wait. `recording` gives it graphs. Importing this changes torch for the whole process,
so tests do it in one of its own.
"""

import contextlib
from collections import Counter
from types import SimpleNamespace

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

from tests.device import recording

aten = torch.ops.aten
_MODULE = SimpleNamespace(
    is_initialized=lambda: True,
    is_available=lambda: True,
    current_device=lambda: 0,
    device_count=lambda: 1,
    _is_in_bad_fork=lambda: False,
    manual_seed_all=lambda seed: None,  # its random numbers are the CPU's
    get_amp_supported_dtype=lambda: [torch.bfloat16],
    get_device_name=lambda device=None: "a simulated device",
    mem_get_info=lambda device=None: (1 << 30, 1 << 30),
    synchronize=lambda device=None: None,
    **recording.NAMES,
)
_setup_privateuseone_for_python_backend("simulated", _MODULE)
DEVICE, _HOST = torch.device("simulated", 0), torch.device("cpu")

_COPIES = {aten._to_copy, aten.copy_, aten.to}
_INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
# Their results' values or shapes must reach the host before it can go on.
_READS = {
    *(aten._local_scalar_dense, aten.item, aten.equal, aten.is_nonzero, aten._linalg_check_errors),
    *(aten.nonzero, aten.nonzero_numpy, aten.masked_select, aten.bincount, aten._unique2),
    *(aten._linalg_eigh, aten._linalg_svd, aten.unique_dim, aten.unique_consecutive),
}
counts = Counter()


class Remote(torch.Tensor):
    @staticmethod
    def __new__(cls, held):
        layout = {"strides": held.stride(), "storage_offset": held.storage_offset()}
        with torch.inference_mode(held.is_inference()):
            self = cls._make_wrapper_subclass(
                cls, held.shape, **layout, dtype=held.dtype, device=DEVICE
            )
        self.held = held
        return self

    __torch_function__ = torch._C._disabled_torch_function_impl

    @classmethod
    def __torch_dispatch__(cls, operation, types, arguments=(), options=None):
        return _run(operation, arguments, options or {})

    def __repr__(self):
        return f"Remote({self.held})"

    def __reduce_ex__(self, protocol):
        return self.detach().cpu().__reduce_ex__(protocol)

    def tolist(self):
        return self.detach().cpu().tolist()


def _waits(operation, arguments, here, from_host, target):
    kind = operation.overloadpacket
    if kind in _COPIES:
        if operation is aten.copy_.default and here and arguments[2:] == (True,):  # non-blocking
            return False
        return bool(from_host) or (bool(here) and target.type == "cpu")
    if kind in _INDEXING:  # which may take their indices from the host
        indices = [index for index in arguments[1] if index is not None]
        if not isinstance(arguments[0], Remote):
            raise RuntimeError(f"{operation} indexes a CPU tensor from the device")
        return any(not isinstance(i, Remote) or i.dtype == torch.bool for i in indices)
    if here and any(tensor.ndim for tensor in from_host):
        raise RuntimeError(f"{operation} mixes tensors on the device and on the CPU")
    return kind in _READS or operation is aten.repeat_interleave.Tensor


def _mapped(value, change):
    """As torch's `tree_map`, which would take most of the time of these tests."""
    if isinstance(value, list | tuple):
        return type(value)([_mapped(item, change) for item in value])
    return change(value)


def _run(operation, arguments, options):
    tensors, named = [], []

    def on_the_host(leaf):
        if isinstance(leaf, torch.device):
            named.append(leaf)
            return _HOST
        if isinstance(leaf, torch.Tensor):
            tensors.append(leaf)
        return leaf.held if isinstance(leaf, Remote) else leaf

    held_arguments = _mapped(arguments, on_the_host)
    held_options = {key: _mapped(value, on_the_host) for key, value in options.items()}
    here = [tensor for tensor in tensors if isinstance(tensor, Remote)]
    target = named[0] if named else tensors[0].device if operation is aten.copy_.default else DEVICE
    if not here and (not named or target.type != DEVICE.type):
        return operation(*arguments, **options)
    from_host = [tensor for tensor in tensors if not isinstance(tensor, Remote)]
    waits = _waits(operation, arguments, here, from_host, target)
    uploads = bool(from_host) and operation.overloadpacket in _COPIES | _INDEXING
    counts.update(operations=1, waits=waits, uploads=uploads and target.type != "cpu")
    if from_host and not uploads:  # a number on the host is an argument of the kernel
        numbers = {id(tensor): tensor.clone() for tensor in from_host}
        held_arguments = _mapped(held_arguments, lambda leaf: numbers.get(id(leaf), leaf))
    crosses = operation.overloadpacket is aten.to and (from_host or target.type == "cpu")
    given = {id(tensor.held): tensor for tensor in here if not crosses}
    result = recording.compute(operation, held_arguments, held_options, waits, uploads)
    if crosses:
        result = result.clone()
    if target.type == "cpu":
        return result
    return _mapped(result, lambda held: _wrapped(held, given.get(id(held))))


def _wrapped(held, existing):
    if existing is None:
        return Remote(held) if isinstance(held, torch.Tensor) else held
    if (existing.shape, existing.stride()) != (held.shape, held.stride()):  # as `squeeze_` does
        with (
            torch._C._DisableTorchDispatch(),
            torch._C._IncludeDispatchKeyGuard(torch._C.DispatchKey.Meta),
        ):
            existing.as_strided_(held.shape, held.stride(), held.storage_offset())
    return existing


class _Factories(TorchDispatchMode):
    """An operation that makes a tensor from nothing has no Remote to bring it here."""

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        return _run(operation, arguments, options or {})


def _empty_strided(size, stride, dtype=None, **others):
    return Remote(torch.empty_strided(size, stride, dtype=dtype))


def _copy_from(source, target, non_blocking=False):
    return _run(aten.copy_.default, (target, source), {})


# `torch.tensor` passes by all Python dispatch.
_KERNELS = torch.library.Library("aten", "IMPL", "PrivateUse1")
_KERNELS.impl("empty_strided", _empty_strided)
_KERNELS.impl("_copy_from", _copy_from)
running = _Factories


@contextlib.contextmanager
def counting():
    """Gives a Counter that, afterwards, has the operations, waits and uploads within."""
    before, within = counts.copy(), Counter()
    yield within
    within.update(counts - before)
