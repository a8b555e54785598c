"""Compress pictures to .gic files."""

import argparse
import dataclasses
from collections.abc import Callable, Iterator
from functools import partial

from gictorch.cli.batch import Job, Output, add_codec_arguments, add_file_arguments, convert_files
from gictorch.errors import warn
from gictorch.io.progress import progress_display

_MUCH_HIDDEN = 0.2  # of the pixels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--codec", help="gic_x (the default), gic_v1, gic_v2, gic_v3, dcst, ...")
    target = parser.add_mutually_exclusive_group().add_argument
    target("--quality", type=float, metavar="Q", help="0 to 10; 6 by default")
    target("--bpp", type=float, metavar="R", help="at most this many bits a pixel")
    target("--psnr", type=float, metavar="P", help="at least this many dB")
    target("--ssimulacra2", type=float, metavar="S", help="at least this score; 70 is high quality")
    target("--max-bytes", type=int, metavar="N", help="at most this many bytes")
    add = parser.add_argument
    add(
        "--tune",
        choices=["psnr", "perceptual"],
        help="gic_x, gic_v2, gic_v3: perceptual files look best for their size",
    )
    add(
        "--effort", type=int, metavar="E", help="gic_x, gic_v2, gic_v3: 1 (fastest) to 9 (smallest)"
    )
    add(
        "--palette",
        action=argparse.BooleanOptionalAction,
        help="gic_x: use its palette and copies, as by default",
    )
    add("--rate-control", choices=["joint", "embedded"], help="gic_v3: embedded files cut better")
    add("--frame", type=int, metavar="N", help="one frame or page, counted from 0")
    add("--keep-metadata", action="store_true", help="keep EXIF, XMP and dpi, GPS included")
    add("--stretch", action="store_true", help="spread a narrow 16-bit or float range over 8 bits")
    add("--drop-hidden", action="store_true", help="spend no bits under fully transparent pixels")
    add_codec_arguments(parser)


def _compared(result: Callable[[], Output], input_size: int) -> Output:
    data, line = result()
    if len(data) > input_size:
        warn(f"the output, {len(data)} bytes, is larger than the input, {input_size} bytes")
    return data, line


def run(arguments: argparse.Namespace) -> int:
    from gictorch.codecs.base import PERCEPTUAL_TUNE
    from gictorch.codecs.registry import open_codec
    from gictorch.io.images import find_images, read_picture
    from gictorch.io.picture import Picture, psnr
    from gictorch.pictures.batches import encode_pictures
    from gictorch.pictures.encoding import error_of_file, score_of_file
    from gictorch.pictures.hidden import hidden_share, without_hidden_colour
    from gictorch.pictures.targets import Target
    from gictorch.pictures.workers import Workers

    target = Target(
        arguments.quality, arguments.bpp, arguments.psnr, arguments.max_bytes, arguments.ssimulacra2
    )
    codec = open_codec(arguments.codec, arguments.checkpoint, arguments.device)
    settings = {
        key: getattr(arguments, key) for key in ("effort", "rate_control", "tune", "palette")
    }
    if target.ssimulacra2 is not None and not arguments.tune and "tune" in codec.settings:
        warn("--tune perceptual reaches that score with a smaller file")

    def read(source: bytes, job: Job) -> tuple[int, Picture]:
        picture = read_picture(source, arguments.frame, arguments.keep_metadata, arguments.stretch)
        if arguments.drop_hidden or arguments.tune == PERCEPTUAL_TUNE:
            picture = without_hidden_colour(picture)
        elif (hidden := hidden_share(picture)) >= _MUCH_HIDDEN:
            warn(
                f"{hidden:.0%} of the pixels are fully transparent; "
                "--drop-hidden spends no bits on their colour"
            )
        return len(source), picture

    def describe(picture: Picture, data: bytes, workers: Workers) -> Output:
        quiet = dataclasses.replace(workers, progress=None)
        quality = psnr(error_of_file(codec, data, picture, quiet))
        line = f"{len(data)} bytes, {8 * len(data) / picture.area:.4f} bpp, {quality:.2f} dB PSNR"
        if target.ssimulacra2 is not None:
            line += f", SSIMULACRA2 {score_of_file(codec, data, picture, quiet):.2f}"
        return data, line + " of the visible pixels" * (hidden_share(picture) > 0)

    def encode_all(
        inputs: Iterator[tuple[Job, tuple[int, Picture]]],
    ) -> Iterator[tuple[Job, Callable[[], Output]]]:
        pictures = (((job, size), picture) for job, (size, picture) in inputs)
        workers = Workers(arguments.threads, partial(progress, "encoding"))
        results = encode_pictures(codec, pictures, target, settings, workers, describe)
        return ((job, partial(_compared, result, size)) for (job, size), result in results)

    with progress_display() as progress:
        return convert_files(arguments, ".gic", find_images, read, encode_all)
