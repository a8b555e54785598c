"""Devices that cannot be used, and torch's process-wide flags."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

import gictorch
from gictorch.codecs.devices import full_precision, why_no_cuda
from tests.small import SMALL

CUDA, CUDNN = torch.device("cuda"), torch.backends.cudnn
has_newer_flags = hasattr(CUDNN, "conv")


def _newer_flags():
    backends = torch.backends
    return [CUDNN.conv, CUDNN.rnn, backends.cuda.matmul, backends.mkldnn.matmul]


@pytest.fixture(autouse=True)
def flags_restored():
    found = [(f, f.fp32_precision) for f in _newer_flags()] if has_newer_flags else []
    yield
    torch.set_float32_matmul_precision("highest")
    CUDNN.allow_tf32, CUDNN.deterministic, CUDNN.benchmark = True, False, False
    for flag, value in found:
        flag.fp32_precision = value


def test_only_the_precision_changes_and_it_comes_back():
    torch.set_float32_matmul_precision("high")
    CUDNN.deterministic = CUDNN.benchmark = True
    with full_precision(CUDA):
        assert not CUDNN.allow_tf32 and not torch.backends.cuda.matmul.allow_tf32
        assert CUDNN.deterministic and CUDNN.benchmark
    assert CUDNN.allow_tf32 and torch.get_float32_matmul_precision() == "high"


@pytest.mark.skipif(not has_newer_flags, reason="this torch has no fp32_precision")
@pytest.mark.parametrize("value", ["ieee", "tf32"])
@pytest.mark.parametrize("which", range(3))
def test_the_newer_flags_may_be_set(which, value):
    _newer_flags()[which].fp32_precision = value
    before = [flag.fp32_precision for flag in _newer_flags()]
    with full_precision(CUDA):
        assert {flag.fp32_precision for flag in _newer_flags()} <= {"ieee", "none"}
    assert [flag.fp32_precision for flag in _newer_flags()] == before


def test_low_precision_matmuls_on_the_cpu_change_no_file(photo):
    expected = gictorch.encode(photo, "ksvd")
    torch.set_float32_matmul_precision("medium")
    with full_precision(torch.device("cpu")):
        assert torch.get_float32_matmul_precision() == "highest"
    assert gictorch.encode(photo, "ksvd") == expected


def test_the_flags_hold_until_the_last_thread_leaves():
    entered, first_left = threading.Event(), threading.Event()

    def second():
        with full_precision(CUDA):
            entered.set()
            first_left.wait()
            return CUDNN.allow_tf32

    with ThreadPoolExecutor() as pool:
        with full_precision(CUDA):
            inside = pool.submit(second)
            entered.wait()
        first_left.set()
    assert inside.result() is False and CUDNN.allow_tf32


def test_mps_is_refused_by_name(photo):
    with pytest.raises(gictorch.GicError, match="'mps:0' has no float64"):
        gictorch.encode(photo, "gic_v2", device="mps:0")


@pytest.fixture
def old_driver(monkeypatch):
    def is_available():
        warnings.warn("The NVIDIA driver on your system is too old", stacklevel=1)
        return False

    monkeypatch.setattr(torch.cuda, "is_available", is_available)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)


@pytest.mark.filterwarnings("ignore:The NVIDIA driver")
def test_torchs_reason_for_having_no_gpu_is_given(old_driver, cli, photos):
    training = "train", *SMALL, "--set=fit.rounds=1", "--set=refine.steps=0", "--gpus=1"
    for command in (training, ("encode", photos, "-o", "out", "--device=cuda")):
        errors = cli(*command)[2]
        assert "built with CUDA" in errors and "says: The NVIDIA driver on your system" in errors


def test_a_torch_without_cuda_is_named(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: False)
    assert why_no_cuda() == f"torch {torch.__version__} was built without CUDA"
