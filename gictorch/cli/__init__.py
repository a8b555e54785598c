"""The command line. Commands import what they need when they run, so `--help` is quick."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from gictorch.cli import decode, encode, evaluate, info, train, truncate
from gictorch.cli.console import complain, whole_output
from gictorch.cli.interrupts import INTERRUPTED, interruptible
from gictorch.errors import GicError, GicWarning, explain
from gictorch.version import __version__

_COMMANDS = {
    "encode": encode,
    "decode": decode,
    "info": info,
    "truncate": truncate,
    "train": train,
    "eval": evaluate,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gictorch", description="Green image coding: small files, tiny decoders.")
    parser.add_argument("--version", action="version", version=f"gictorch {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
    return parser


def _show_warning(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
    complain(str(message) if category is GicWarning else f"{category.__name__}: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    typed = sys.argv[1:] if argv is None else list(argv)
    arguments = build_parser().parse_args(typed, argparse.Namespace(typed=typed))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # file names need not fit the terminal's encoding
    with warnings.catch_warnings():
        warnings.simplefilter("always", GicWarning)
        warnings.showwarning = _show_warning
        try:
            with whole_output(), interruptible():
                return _COMMANDS[arguments.command].run(arguments)
        except BrokenPipeError:  # the reader, such as `head`, has had enough
            return 1
        except (GicError, OSError) as error:
            complain(str(error))
            return 1
        except (MemoryError, ModuleNotFoundError) as fault:
            complain(explain(fault))
            return 1
        except KeyboardInterrupt:
            complain("interrupted")
            return INTERRUPTED
