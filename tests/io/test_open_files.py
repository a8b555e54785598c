import io

import pytest
from PIL import Image

import gictorch
from tests.image_files import COLOURS, png


def test_open_files_are_read_from_where_they_stand_and_stay_open(tmp_path):
    (path := tmp_path / "a").write_bytes(b"before" + png(COLOURS))
    with open(path, "rb") as file:
        file.seek(6)
        data = gictorch.encode(file, "dcst")
        assert data == gictorch.encode(COLOURS, "dcst") and not file.closed
    assert gictorch.decode(io.BytesIO(data)) == gictorch.decode(data)
    assert gictorch.info(io.BytesIO(data)) == gictorch.info(data)


@pytest.mark.parametrize("function", [gictorch.encode, gictorch.decode, gictorch.info])
def test_a_file_that_gives_no_bytes_is_refused_with_the_cause(function, tmp_path):
    Image.fromarray(COLOURS).save(path := tmp_path / "a.png")
    with open(path, encoding="utf-8") as text, open(path, "rb") as ended, open(path, "ab") as sink:
        ended.read()
        for file, cause in (text, "'rb'"), (ended, "at its end"), (sink, "cannot read"):
            with pytest.raises(gictorch.GicError, match=cause):
                function(file)
    with pytest.raises(gictorch.GicError, match="closed"):
        function(ended)
