"""The C core gives the same results on every port. `make test-ports` runs these."""

import io
import lzma
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gictorch
from gictorch.io.container import read_container, write_container
from gictorch.io.shipped import shipped_checkpoints
from tests.conformance import wild_weights
from tests.helpers import ROOT
from tests.ports.building import FIRST_WEIGHTS, WEIGHTS, build, run, start
from tests.ports.fuzzing import FUZZERS, fuzz
from tests.release.commands import RELEASES, STORED

FOLDER = ROOT / "tests" / "conformance"
GOLDEN = sorted(FOLDER.glob("gic_x*.gic"))
_CPU = Path("/proc/cpuinfo").read_text().split()
NATIVE = [
    name
    for name, flag in [("avx2",) * 2, ("avx512", "avx512bw"), ("neon", "asimd")]
    if flag in _CPU
]
VECTOR_KERNELS = {
    "native": NATIVE,
    "sanitized": NATIVE,
    "aarch64": ["neon"],
    "wasm": ["wasm"],
    "wasm-plain": [],
    "emulated-avx512": ["avx2", "avx512"],
}
PATHS = [
    *(
        (port, name)
        for port in ("native", "sanitized", "aarch64")
        for name in ("plain", *VECTOR_KERNELS[port])
    ),
    ("emulated-avx512", "avx512"),
    ("wasm", "wasm"),
    ("wasm-plain", "plain"),
]


def decode(port, path, weights=WEIGHTS, *flags):
    output = run(port, "gicdec", *flags, weights, path)
    if not output.startswith(b"P7"):
        return np.asarray(Image.open(io.BytesIO(output)))
    header, pixels = output.split(b"ENDHDR\n", 1)
    width, height, channels = map(int, re.findall(rb" (\d+)", header)[:3])
    return np.frombuffer(pixels, np.uint8).reshape(height, width, channels)


def check(port, kernels, path, weights):
    decoded = decode(port, path, weights, "--kernels", kernels)
    assert np.array_equal(decoded, Image.open(path.with_suffix(".png"))), path.name


@pytest.mark.parametrize(("port", "kernels"), PATHS)
def test_conformance_files(port, kernels, tmp_path):
    assert GOLDEN and wild_weights.FILES
    for path in GOLDEN:  # each is named after its checkpoint's file
        check(port, kernels, path, WEIGHTS.with_stem(path.name.partition("-")[0]))
    for path in wild_weights.FILES:
        check(port, kernels, path, wild_weights.save_checkpoint_of(path, tmp_path))
    for release in RELEASES:
        check(port, kernels, release.folder / "gic_x.gic", release.folder / "gic_x.safetensors")


@pytest.mark.parametrize(("port", "kernels"), PATHS)
def test_extreme_streams(port, kernels, extreme_streams):
    for path in extreme_streams:
        check(port, kernels, path, FIRST_WEIGHTS)


@pytest.mark.parametrize("port", [port for port, names in VECTOR_KERNELS.items() if names])
def test_each_vector_kernel_against_the_plain_one(port):
    assert run(port, "test_kernels").decode().split() == VECTOR_KERNELS[port]


@cache
def checksums_of_files_written(port, name):
    return run(port, "test_library", shipped_checkpoints()[name]).split()


@pytest.mark.parametrize("name", ["gic_x", "gic_x_r1"])
@pytest.mark.parametrize("port", [*VECTOR_KERNELS, "thread-sanitized"])
def test_the_library_works_and_writes_the_same_bytes(port, name):
    own, native = (checksums_of_files_written(p, name) for p in (port, "native"))
    assert own == native != []


@cache
def checksums_of_the_writers_files(port):
    return run(port, "test_interface", WEIGHTS.parent).split()


@pytest.mark.parametrize("port", [*VECTOR_KERNELS, "thread-sanitized"])
def test_readers_and_writers_work_and_write_the_same_bytes(port):
    assert checksums_of_the_writers_files(port) == checksums_of_the_writers_files("native") != []


@pytest.mark.parametrize("port", VECTOR_KERNELS)
def test_newer_files_are_refused_as_newer(port):
    paths = sorted(FOLDER.glob("newer/*.gic"))
    assert paths
    for path in paths:
        done = start(port, "gicdec", WEIGHTS, path)
        assert done.returncode == 1 and b"is newer than" in done.stderr and not done.stdout, path


def test_it_compiles_for_windows():
    assert (build("windows") / "gicdec.exe").read_bytes().startswith(b"MZ")


@pytest.mark.parametrize("kind", FUZZERS)
def test_a_short_fuzz(kind):
    status, log = fuzz(kind, "-seed=1", "-runs=2000")
    assert status == 0 and "Done 2000 runs" in log, log[-6000:]


@pytest.mark.parametrize("flags", [(), ("--fast",), ("--threads", "3")])
def test_gicdec_agrees_with_python_on_tiles_and_alpha(flags, photo, tmp_path):
    pixels = np.pad(photo[:16, :16], ((0, 1540), (0, 1530), (0, 1)), "edge")
    (path := tmp_path / "a.gic").write_bytes(gictorch.encode(pixels, quality=3, effort=1))
    expected = gictorch.decode(path, fast="--fast" in flags)
    assert np.array_equal(decode("sanitized", path, WEIGHTS, *flags), expected)


@pytest.mark.parametrize(
    "options", [{"preset": 0}, {"preset": 9}, {"lc": 0, "lp": 4, "pb": 0}, {"lc": 4, "pb": 4}]
)
def test_alpha_from_any_lzma_encoder(options, photo, tmp_path):
    """Smooth rows, then noise that is stored as it is, then repeats: every kind of chunk."""
    noise = np.random.default_rng(0).integers(256, size=(400, 512), dtype="u1")
    alpha = np.concatenate(
        [np.tile(photo[..., 0], 2), noise, np.tile(photo[..., 1] & 224, (20, 2))]
    )
    container = read_container(gictorch.encode(np.dstack([0 * alpha, alpha]), quality=0, effort=1))
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 22, **options}]
    differences = np.diff(alpha, prepend=np.uint8(0)).tobytes()
    chunks = {b"ALPH": lzma.compress(differences, lzma.FORMAT_RAW, filters=filters)}
    (path := tmp_path / "a.gic").write_bytes(
        write_container(container.header, container.payload, chunks)
    )
    assert np.array_equal(decode("sanitized", path)[..., 1], alpha)


def test_python_reads_what_the_library_writes(tmp_path):
    run("native", "test_library", WEIGHTS, path := tmp_path / "a.gic")
    decoded = gictorch.decode(path)
    assert decoded.mode == "RGBA" and np.array_equal(decoded, decode("native", path))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "usage: gicdec"),
        ((WEIGHTS,), "not a .gic file"),
        ((WEIGHTS, "nowhere.gic"), "nowhere.gic: No such file"),
        ((WEIGHTS, ROOT), "Is a directory"),
        ((GOLDEN[0], WEIGHTS), "not a gictorch checkpoint"),
        ((WEIGHTS, WEIGHTS), "not a .gic file"),
        ((WEIGHTS, STORED / "gic_v2.gic"), "another codec"),
        ((WEIGHTS, STORED / "gic_x.gic"), "other gic_x weights"),
        ((WEIGHTS, FOLDER / "gic_x-colour.gic"), f"7e72cbd9): it needs {FIRST_WEIGHTS}"),
        ((WEIGHTS.parent, STORED / "gic_x.gic"), "it needs the checkpoint that made it"),
        ((WEIGHTS.parent, FOLDER / "gic_v2-colour.gic"), "another codec"),
        ((WEIGHTS.parent, WEIGHTS), "not a .gic file"),
        ((STORED / "gic_v2.safetensors", GOLDEN[0]), "checkpoint is for another codec"),
        (("--threads", "two", WEIGHTS, GOLDEN[0]), "two: not a number of threads"),
        (("--kernels", "abacus", FIRST_WEIGHTS, GOLDEN[0]), "abacus: this CPU"),
    ],
)
def test_gicdec_names_what_is_wrong(arguments, message):
    done = start("sanitized", "gicdec", *arguments)
    assert done.returncode in (1, 2) and not done.stdout and message in done.stderr.decode()


@pytest.mark.parametrize("stem", ["gic_x", "gic_x_r2"])
def test_gicdec_finds_a_files_weights_in_the_manifest(stem):
    path = FOLDER / f"{stem}-colour.gic"
    output = run("sanitized", "gicdec", WEIGHTS.parent, path)
    assert output.endswith(gictorch.decode(path).tobytes())
