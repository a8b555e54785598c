"""Make progressive .gic files smaller without encoding them again."""

import argparse

from gictorch.cli.batch import Job, add_file_arguments, convert_files, find_gic_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    target = parser.add_mutually_exclusive_group(required=True).add_argument
    target("--bpp", type=float, metavar="R", help="at most this many bits a pixel")
    target("--max-bytes", type=int, metavar="N", help="at most this many bytes")


def run(arguments: argparse.Namespace) -> int:
    from gictorch.pictures.targets import Target
    from gictorch.pictures.truncation import truncate_file

    target = Target(bpp=arguments.bpp, max_bytes=arguments.max_bytes)

    def convert(data: bytes, job: Job) -> tuple[bytes, str]:
        shorter = truncate_file(data, target)
        return shorter, f"{len(shorter)} of {len(data)} bytes"

    return convert_files(arguments, ".cut.gic", find_gic_files, convert)
