"""Signatures as text, and whether one still serves the callers of another."""

import inspect
from inspect import Parameter

from torch import nn

from gictorch.cli import build_parser


def flags_of_commands():
    (commands,) = build_parser()._subparsers._group_actions
    return {
        name: " ".join(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def signature_text(function):
    """Without annotations, and with `...` for a default that cannot be written down."""
    if inspect.isclass(function) and function.__init__ is nn.Module.__init__:
        return "()"
    bare = [
        p.replace(annotation=p.empty, default=... if _is_opaque(p.default) else p.default)
        for p in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _is_opaque(default):
    return default is not Parameter.empty and repr(default).startswith("<")


def _parameters(text):
    return list(inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters.values())


def _positional(parameters):
    return [p for p in parameters if p.kind < Parameter.KEYWORD_ONLY]


def only_adds_keywords(released, present):
    """Whether `present` is `released` and at most some new, optional, named arguments."""
    old, new = _parameters(released), _parameters(present)
    added = [p for p in new if p.name not in {known.name for known in old}]
    return (
        all(p in new for p in old)
        and _positional(new)[: len(_positional(old))] == _positional(old)
        and all(p.default is not p.empty and p.kind != p.POSITIONAL_ONLY for p in added)
    )
