"""The public functions. Each imports what it needs when called, so `import gictorch` is quick."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from gictorch.errors import FormatError, Notify, warn
from gictorch.forking import without_forks
from gictorch.io.files import PathLike, read_file, read_open_file

if TYPE_CHECKING:
    from PIL import Image

    from gictorch.io.picture import Picture

Source = bytes | bytearray | memoryview | PathLike | IO[bytes]


def _bytes_of(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        return read_file(source, FormatError)
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if not hasattr(source, "read"):
        raise FormatError(
            f"expected a .gic file's bytes or path, or an open file, not {type(source).__name__}"
        )
    return read_open_file(source, FormatError)


def _picture_of(
    image: Any, notify: Notify, frame: int | None, metadata: bool, stretch: bool, drop_hidden: bool
) -> "Picture":
    with without_forks():
        from gictorch.io.images import read_picture
        from gictorch.pictures.hidden import without_hidden_colour

    picture = read_picture(image, frame, metadata, stretch, notify)
    return without_hidden_colour(picture) if drop_hidden else picture


def list_codecs() -> list[str]:
    with without_forks():
        from gictorch.codecs import registry

    return registry.list_codecs()


def encode(
    image: Any,
    codec: str | None = None,
    quality: float | None = None,
    *,
    bpp: float | None = None,
    psnr: float | None = None,
    max_bytes: int | None = None,
    checkpoint: PathLike | None = None,
    device: Any = None,
    effort: int | None = None,
    rate_control: str | None = None,
    frame: int | None = None,
    keep_metadata: bool = False,
    threads: int | None = None,
    stretch: bool = False,
    drop_hidden: bool = False,
    tune: str = "psnr",
    ssimulacra2: float | None = None,
    palette: bool = True,
) -> bytes:
    """A `.gic` file of a path, open file, Pillow image, H×W×C array or C×H×W tensor.

    Give at most one of `quality` (0 to 10, 6 by default), `bpp`, `psnr`, `ssimulacra2` and
    `max_bytes`. `effort` (1 to 9) and `tune` are for gic_x, gic_v2 and gic_v3. `tune="perceptual"`
    spends bits where the eye sees them, and implies `drop_hidden`; in gic_x a quality then stands
    for a score. `rate_control` ("joint" or "embedded") is for gic_v3.
    `stretch` spreads the range of 16-bit or float samples over all 8 bits. `drop_hidden` spends
    no bits on the colour of fully transparent pixels, which never count in a target.
    `palette=False` keeps gic_x from its palette and copies, so that text is coded as a photograph.
    """
    with without_forks():
        from gictorch.codecs.registry import open_codec
        from gictorch.pictures.encoding import encode_picture
        from gictorch.pictures.targets import Target
        from gictorch.pictures.workers import Workers

    target = Target(quality, bpp, psnr, max_bytes, ssimulacra2)
    picture = _picture_of(image, warn, frame, keep_metadata, stretch, drop_hidden)
    settings = {"effort": effort, "rate_control": rate_control, "tune": tune, "palette": palette}
    chosen = open_codec(codec, checkpoint, device)
    return encode_picture(chosen, picture, target, settings, Workers(threads))


def encode_batch(
    images: Iterable[Any],
    codec: str | None = None,
    quality: float | None = None,
    *,
    bpp: float | None = None,
    psnr: float | None = None,
    max_bytes: int | None = None,
    checkpoint: PathLike | None = None,
    device: Any = None,
    effort: int | None = None,
    rate_control: str | None = None,
    frame: int | None = None,
    keep_metadata: bool = False,
    threads: int | None = None,
    stretch: bool = False,
    drop_hidden: bool = False,
    tune: str = "psnr",
    ssimulacra2: float | None = None,
    palette: bool = True,
) -> list[bytes | None]:
    """A file for each of the `images`: a list of what `encode` takes, or an N×C×H×W tensor.

    The other arguments are `encode`'s. On a GPU, gic_v2 and gic_v3 search pictures of one size
    together. A picture that cannot be coded is named in a `GicWarning`, and its entry is None.
    """
    with without_forks():
        from gictorch.codecs.registry import open_codec
        from gictorch.pictures.collection import encode_collection, listed_images
        from gictorch.pictures.targets import Target
        from gictorch.pictures.workers import Workers

    def read(image: Any, notify: Notify) -> "Picture":
        return _picture_of(image, notify, frame, keep_metadata, stretch, drop_hidden)

    target, listed = Target(quality, bpp, psnr, max_bytes, ssimulacra2), listed_images(images)
    settings = {"effort": effort, "rate_control": rate_control, "tune": tune, "palette": palette}
    chosen = open_codec(codec, checkpoint, device)
    return encode_collection(chosen, listed, read, target, settings, Workers(threads))


def decode(
    data: Source,
    *,
    partial: bool = False,
    scale: float = 1,
    checkpoint: PathLike | None = None,
    device: Any = None,
    max_pixels: int | None = None,
    threads: int | None = None,
    fast: bool = False,
) -> "Image.Image":
    """The picture in a `.gic` file: its bytes, its path or an open file.

    `partial` accepts the start of a progressive file. `scale` is 1, 1/2, 1/4 and so on.
    `fast` skips gic_x's deblocking and post-filter; other codecs ignore it.
    """
    with without_forks():
        from gictorch.codecs.registry import codec_of_file
        from gictorch.io.container import read_container
        from gictorch.pictures.decoding import decode_picture
        from gictorch.pictures.workers import Workers

    container = read_container(_bytes_of(data), partial, max_pixels)
    codec = codec_of_file(container.header, checkpoint, device)
    return decode_picture(codec, container, scale, Workers(threads), fast).to_pillow()


def info(
    data: Source, *, stages: bool = False, checkpoint: PathLike | None = None
) -> dict[str, Any]:
    """A file's size, codec, model and bytes per part.

    `stages` reads the payload too, and adds the bits of each stage and the decoder's cost.
    """
    with without_forks():
        from gictorch.codecs.registry import codec_of_file
        from gictorch.io.container import read_container
        from gictorch.pictures.describe import Spending, describe

    data = _bytes_of(data)
    container = read_container(data)
    about = describe(container, len(data))
    if stages:
        about |= Spending(codec_of_file(container.header, checkpoint), container).summary()
    return about


def truncate(data: Source, *, bpp: float | None = None, max_bytes: int | None = None) -> bytes:
    """A smaller valid file from a progressive one, without encoding again."""
    with without_forks():
        from gictorch.pictures.targets import Target
        from gictorch.pictures.truncation import truncate_file

    return truncate_file(_bytes_of(data), Target(bpp=bpp, max_bytes=max_bytes))


def load(
    codec: str | None = None,
    quality: float = 6,
    *,
    checkpoint: PathLike | None = None,
    device: Any = None,
    pretrained: bool = True,
) -> Any:
    """A codec as a CompressAI `CompressionModel`, in `eval()` mode.

    If it is not `pretrained` it has fresh weights, and `codec` may be any recipe.
    """
    with without_forks():
        from gictorch.codecs.devices import check_device
        from gictorch.codecs.registry import open_codec, untrained_codec
        from gictorch.interop.wrapper import GicModel

    chosen = (open_codec if pretrained else untrained_codec)(codec, checkpoint)
    return GicModel(chosen, quality).to(check_device(device or "cpu")).eval()


def train(
    recipe: PathLike | None = None,
    data: Any = None,
    *,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | Sequence[str] = (),
    loss: str | Callable[[Any, Any], Any] | None = None,
    callbacks: Any = (),
    logger: Any = (),
    checkpoint: PathLike | None = None,
    init: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    seed: int = 0,
    gpus: int = 0,
    processes: int = 1,
    num_nodes: int = 1,
    precision: str = "32-true",
    compile: bool = False,
    verbose: bool = True,
) -> Path:
    """Fit and refine a codec, as train.py does. Gives the path of the best weights.

    `data` is a folder, a list of folders, or a torch Dataset of pictures. `settings` changes the
    recipe's keys. `loss` is as `refine.loss`, or the function itself. `callbacks` and `logger` are
    Lightning's, one or several, and see the refinement. The rest are train.py's flags.
    """
    with without_forks():
        from gictorch.training.hardware import Hardware
        from gictorch.training.job import Job
        from gictorch.training.watchers import Watchers

    return Job(
        recipe=recipe,
        data=data,
        out=out,
        settings=settings,
        loss=loss,
        checkpoint=checkpoint,
        init=init,
        resume=resume,
        force=force,
        seed=seed,
        hardware=Hardware(gpus, processes, num_nodes, precision, compile),
        watchers=Watchers.of(callbacks, logger),
        verbose=verbose,
    ).run()
