"""The Python examples in the manual run, and whatever points into it leads somewhere."""

import re
from importlib import import_module
from importlib.util import find_spec

import pytest
from PIL import Image

from tests.helpers import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("[a-z]*/README.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
]


def _exists(page, link):
    name, _, heading = link.partition("#")
    target = page.parent / name if name else page
    if not (heading and target.exists()):
        return target.exists()
    titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
    return heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, photo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(photo).save("photo.png")
    text, names = page.read_text("utf-8"), {}
    links = re.findall(r"\]\((?!http)([^)]+)", text)
    assert [link for link in links if not _exists(page, link)] == []
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        if "from compressai" in example and not find_spec("compressai"):
            pytest.skip("CompressAI is not installed")
        exec(compile(example, page.name, "exec"), names)


def test_pages_that_code_and_recipes_name_exist():
    files = [
        *ROOT.glob("gictorch/**/*.py"),
        *ROOT.glob("benchmarks/**/*.py"),
        *ROOT.glob("models/*"),
    ]
    named = {n for file in files for n in re.findall(r"docs/[\w/]+\.md", file.read_text("utf-8"))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_benchmarks_that_pages_name_exist_and_so_do_the_released_ones():
    texts = " ".join(page.read_text("utf-8") for page in PAGES)
    named = {*re.findall(r"-m (benchmarks\.[a-z_.0-9]+)", texts)}
    released = "ablations claims core fuzz gpu graphics kodak ksvd large_images lvqac perceptual "
    released += "pictures rate_control refinement speed training_speed"
    named |= {f"benchmarks.{name}" for name in released.split()}
    assert (
        len(named) > len(released.split()) and [name for name in named if not find_spec(name)] == []
    )


def test_every_benchmark_imports():
    pytest.importorskip("compressai")
    paths = sorted(ROOT.glob("benchmarks/**/[a-z]*.py"))
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    assert all(map(import_module, names)) and len(names) > 20
