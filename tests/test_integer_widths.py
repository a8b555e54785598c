"""Under numpy 1 on Windows an integer of unnamed width has 32 bits, so the source names all."""

import ast

import pytest

from tests.helpers import ROOT

# These take their type from Python numbers, unless so many arguments or a keyword give it.
_GUESSING = {"np.arange": 4, "np.array": 2, "np.full": 3, "np.indices": 2}
_NATIVE = {"np.int_", "np.uint", "np.intc", "np.long", "np.mgrid", "np.ogrid", "np.prod"}


def _is_unnamed(node):
    if isinstance(node, ast.Attribute):
        return ast.unparse(node) in _NATIVE
    if not isinstance(node, ast.Call):
        return False
    name, keywords = ast.unparse(node.func), {key.arg: key.value for key in node.keywords}
    if name.startswith("np.") or name.endswith((".astype", ".view")) or "dtype" in keywords:
        given = map(ast.unparse, [*node.args, *keywords.values()])
        if {"int", "'int'"} & set(given):
            return True
    return len(node.args) < _GUESSING.get(name, 0) and "dtype" not in keywords


def unnamed_widths(source):
    return [ast.unparse(node) for node in ast.walk(ast.parse(source)) if _is_unnamed(node)]


@pytest.mark.parametrize(
    ("unnamed", "named"),
    [
        ("a.astype(int)", "a.astype(np.int64)"),
        ("np.ones(3, int)", "np.ones(3, np.int32)"),
        ("a.sum(dtype=int)", "a.sum(dtype=np.int64)"),
        ("np.arange(1, 5)", "np.arange(1, 5, dtype=np.int64)"),
        ("np.array([1])", "np.array([1], float)"),
        ("np.prod(shape)", "math.prod(shape)"),
    ],
)
def test_the_rule(unnamed, named):
    assert unnamed_widths(unnamed) and not unnamed_widths(named)


def test_the_package_names_every_width():
    found = {
        path: unnamed_widths(path.read_text("utf-8")) for path in ROOT.glob("gictorch/**/*.py")
    }
    assert len(found) > 100 and {path: calls for path, calls in found.items() if calls} == {}
