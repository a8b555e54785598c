import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT


@pytest.fixture
def mine(cli, monkeypatch):
    """Writes mine.py in the command's folder: the example's model and metric, and more source."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(more=""):
        sys.modules.pop("mine", None)
        Path("mine.py").write_text((ROOT / "examples/own_model.py").read_text() + more)

    write()
    yield write
    sys.modules.pop("mine", None)
