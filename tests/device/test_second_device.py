"""Every codec trains on a device that is not the CPU."""

import json

import pytest
from torch.utils import backend_registration

from tests.helpers import run_python
from tests.small import TRAINED

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not hasattr(backend_registration, "_setup_privateuseone_for_python_backend"),
        reason="this torch cannot set up a device from Python",
    ),
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    output = run_python("-m", "tests.device.train", tmp_path_factory.mktemp("runs"), *TRAINED)
    return json.loads(output.splitlines()[-1])


def test_the_device_counts_waits_and_refuses_what_a_gpu_would(report):
    waits = {"add": 0, "item": 1, "mask": 1, "upload": 1, "download": 1}
    assert report["device"] == waits | {"mix": "refused", "numpy": "refused"}


@pytest.mark.parametrize("codec", TRAINED)
def test_fit_refinement_validation_and_resuming(report, codec):
    lines = [line for line in report[codec]["lines"] if not line.startswith(("round", "all "))]
    events = [line.partition(": ")[0] for line in lines]
    assert events[:5] == ["closed form", "step 1", "killed", "step 2", "validation"]
    assert report[codec]["devices"] == ["simulated"]
