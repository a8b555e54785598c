import os
import stat
from pathlib import Path

import pytest
from PIL import Image

from gictorch.errors import GicError
from gictorch.io.files import refuse_existing, write_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes and devices with names")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space"), GicError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_alone(fault, raised, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    write_file(tmp_path / "a", b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_file(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
def test_a_named_pipe_is_written_into_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        refuse_existing(pipe)
        write_file(pipe, b"whole")
        assert reader.read() == b"whole"
    assert stat.S_ISFIFO(pipe.stat().st_mode) and list(tmp_path.iterdir()) == [pipe]


@posix
def test_a_device_is_written_into_and_stays_a_device():
    controller, terminal = os.openpty()
    write_file(name := os.ttyname(terminal), b"whole")
    assert os.read(controller, 9) == b"whole" and Path(name).is_char_device()
    os.close(controller), os.close(terminal)


@posix
def test_a_descriptor_from_the_shell_keeps_its_file(tmp_path):
    (log := tmp_path / "log").write_bytes(b"first ")
    with open(log, "ab") as file:
        write_file(f"/dev/fd/{file.fileno()}", b"second")
        assert os.path.samestat(os.fstat(file.fileno()), log.stat())
    assert log.read_bytes() == b"first second"


@posix
def test_a_link_is_followed_but_only_when_asked(tmp_path):
    (tmp_path / "real").write_bytes(b"old")
    (link := tmp_path / "link").symlink_to("real")
    with pytest.raises(GicError, match="--force"):
        refuse_existing(link)
    write_file(link, b"new")
    assert link.is_symlink() and (tmp_path / "real").read_bytes() == b"new"


@posix
@pytest.mark.parametrize(
    ("old", "source", "new"),
    [
        (None, None, 0o644),
        (0o600, None, 0o600),
        (0o664, None, 0o664),
        (None, 0o600, 0o600),
        (None, 0o440, 0o640),
        (None, 0o777, 0o644),
        (0o644, 0o600, 0o600),
        (0o600, 0o644, 0o600),
    ],
)
def test_an_output_is_as_private_as_its_input_and_as_the_file_before(old, source, new, cli):
    Image.new("L", (8, 8)).save("a.png")
    Path("a.png").chmod(source or 0o666)
    if old:
        Path("a.gic").touch()
        Path("a.gic").chmod(old)
    umask = os.umask(0o022)
    try:
        assert cli("encode", "a.png", "--force")[0] == cli("decode", "a.gic", "-o", "b.png")[0] == 0
    finally:
        os.umask(umask)
    assert stat.S_IMODE(Path("a.gic").stat().st_mode) == new
    assert stat.S_IMODE(Path("b.png").stat().st_mode) == new & 0o644
