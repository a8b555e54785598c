"""Show what a .gic file holds and where its bits went."""

import argparse
import json
from pathlib import Path
from typing import Any

from gictorch.cli.batch import PIPE, Job, naming, read_input
from gictorch.io.files import refuse_existing, write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a .gic file, or - for a pipe")
    add("--stages", action="store_true", help="read the payload: bits by stage, decoder's cost")
    add("--plot", type=Path, metavar="PNG", help="draw the bits by stage and over the picture")
    add("--json", action="store_true", help="print JSON")
    add("--checkpoint", metavar="WEIGHTS", help="a file, a run's folder or a shipped name")
    add("--force", action="store_true", help="overwrite the plot")


def _lines(about: dict[str, Any]) -> list[str]:
    area = about["width"] * about["height"]
    lines = [
        f"picture  {about['width']}×{about['height']} {about['mode']}, {about['tiles']} tile(s)",
        f"codec    {about['codec']}, model {about['model']}, format version {about['version']}",
        f"size     {about['bytes']} bytes, {about['bpp']:.4f} bpp"
        + ", truncated" * about["truncated"],
        *(f"  {name:<32}{size:>10} bytes" for name, size in about["parts"].items()),
    ]
    if "macs_per_pixel" in about:
        lines.append(f"decoder  {about['macs_per_pixel']:.0f} multiply-accumulates a pixel")
    for name, bits in about.get("stage_bits", {}).items():
        lines.append(f"  {name:<32}{bits:>10.0f} bits {bits / area:>9.5f} bpp")
    return lines


def run(arguments: argparse.Namespace) -> int:
    from gictorch.codecs.registry import codec_of_file
    from gictorch.io.container import read_container
    from gictorch.pictures.decoding import decode_picture
    from gictorch.pictures.describe import Spending, describe

    job = Job(None if arguments.file == PIPE else Path(arguments.file), arguments.plot)
    data = read_input(job.source)
    if arguments.plot and (not arguments.force or arguments.plot.suffix == ".gic"):
        refuse_existing(arguments.plot)
    with naming(job.name):
        container = read_container(data)
        about = describe(container, len(data))
        if arguments.stages or arguments.plot:
            codec = codec_of_file(container.header, arguments.checkpoint)
            spending = Spending(codec, container)
            about |= spending.summary()
    if arguments.plot:
        from gictorch.evaluation.plots import spending_plot

        pixels = decode_picture(codec, container).rgb()
        write_file(arguments.plot, spending_plot(pixels, spending), job.source)
    print(json.dumps(about, indent=2) if arguments.json else "\n".join(_lines(about)))
    return 0
