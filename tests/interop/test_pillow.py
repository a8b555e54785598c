import io

import numpy as np
import pytest
from PIL import Image

import gictorch
import gictorch.interop.pillow


@pytest.mark.parametrize("mode", ["RGB", "L", "RGBA", "LA"])
def test_save_and_open(mode, photo, tmp_path):
    image = Image.fromarray(np.dstack([photo, photo[..., 0]])).convert(mode)
    image.save(tmp_path / "a.gic", quality=4, codec="gic_v2")
    assert (tmp_path / "a.gic").read_bytes() == gictorch.encode(image, "gic_v2", 4)
    with Image.open(tmp_path / "a.gic") as opened:
        assert (opened.format, opened.mode, opened.size) == ("GIC", mode, image.size)
        assert opened.tobytes() == gictorch.decode(tmp_path / "a.gic").tobytes()


def test_opening_reads_only_the_header(photo):
    opened = Image.open(io.BytesIO(gictorch.encode(photo)[:30]))
    assert opened.size == (256, 192)
    with pytest.raises(OSError, match="truncated"):
        opened.load()
