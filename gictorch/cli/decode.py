"""Decompress .gic files, to PNG unless the output's name says otherwise."""

import argparse
from fractions import Fraction
from functools import partial

from gictorch.cli.batch import (
    Job,
    add_codec_arguments,
    add_file_arguments,
    convert_files,
    find_gic_files,
)
from gictorch.io.progress import progress_display


def fraction(text: str) -> float:
    try:
        return float(Fraction(text))
    except ZeroDivisionError:
        raise ValueError(text) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add = parser.add_argument
    add("--partial", action="store_true", help="accept the start of a progressive file")
    add("--scale", type=fraction, default=1, help="1/2, 1/4, ... for a thumbnail")
    add("--fast", action="store_true", help="gic_x: skip the filters, for a rougher picture")
    add("--max-pixels", type=int, metavar="N", help="refuse larger pictures (default: 179 million)")
    add_codec_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from gictorch.codecs.registry import codec_of_file
    from gictorch.io.container import read_container
    from gictorch.io.export import image_file_bytes
    from gictorch.pictures.decoding import decode_picture
    from gictorch.pictures.workers import Workers

    def convert(data: bytes, job: Job) -> tuple[bytes, str]:
        container = read_container(data, arguments.partial, arguments.max_pixels)
        codec = codec_of_file(container.header, arguments.checkpoint, arguments.device)
        with progress_display() as progress:
            workers = Workers(arguments.threads, partial(progress, "decoding tiles"))
            scale, fast = arguments.scale, arguments.fast
            image = decode_picture(codec, container, scale, workers, fast).to_pillow()
        suffix = job.target.suffix if job.target else ""
        return image_file_bytes(
            image, suffix or ".png"
        ), f"{image.width}×{image.height} {image.mode}"

    return convert_files(arguments, ".png", find_gic_files, convert)
