import multiprocessing
import os
import tempfile

import pytest
import torch

from gictorch.errors import ImageError
from gictorch.training.loading import Loader


def _make(number):
    if number < 0:
        raise ImageError("no such picture")
    return os.getpid(), torch.full([3], number)


def test_workers_last_between_calls_keep_the_order_and_leave_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with Loader(_make, 2) as loader:
        next(loader.map(range(100, 200)))
        workers = {child.pid for child in multiprocessing.active_children()}
        makers, items = zip(*loader.map(range(6)))
        assert set(makers) == workers and [int(item[0]) for item in items] == [*range(6)]
        assert not any(item.is_shared() for item in items) and list(tmp_path.glob("gictorch-*"))
        with pytest.raises(ImageError, match=r"^no such picture$"):
            list(loader.map([1, -1]))
    assert not multiprocessing.active_children() and not list(tmp_path.glob("gictorch-*"))
