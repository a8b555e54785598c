import zipfile

from PIL import Image

import gictorch
from tests.helpers import ROOT, run_python


def test_the_wheel_works_outside_the_checkout(tmp_path, photo):
    run_python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"gictorch"}
    assert (site / "gictorch" / "py.typed").exists()
    for name in gictorch.list_codecs():
        assert (site / f"gictorch/checkpoints/{name}.safetensors").exists()
        assert (site / f"gictorch/models/{name}.toml").exists()
    Image.fromarray(photo).save(tmp_path / "a.png")
    code = "import gictorch as g; print(g.decode(g.encode('a.png', 'dcst')).size, g.__file__)"
    assert run_python("-c", code, cwd=tmp_path, PYTHONPATH=str(site)).startswith(
        f"(256, 192) {site}"
    )
