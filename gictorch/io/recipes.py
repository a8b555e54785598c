"""Recipes: TOML files of options, checked into frozen dataclasses."""

import dataclasses
import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from gictorch.errors import OptionError
from gictorch.io.files import read_file
from gictorch.io.locations import RECIPES

Options = TypeVar("Options")


def recipe_names() -> list[str]:
    return sorted(path.stem for path in RECIPES.glob("*.toml"))


def read_recipe(name: str) -> dict[str, Any]:
    """The tables of a bundled recipe, or of a TOML file."""
    is_path = name.lower().endswith(".toml")
    if not is_path and name not in recipe_names():
        raise OptionError(f"unknown codec '{name}'; known: {', '.join(recipe_names())}")
    return read_toml(Path(name) if is_path else RECIPES / f"{name}.toml")


def read_toml(path: Path) -> dict[str, Any]:
    data = read_file(path, OptionError)
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError:
        raise OptionError(f"{path}: a TOML file must be saved as UTF-8") from None
    except tomllib.TOMLDecodeError as cause:
        raise OptionError(f"{path}: not valid TOML: {cause}") from None


def apply_overrides(
    tables: dict[str, Any], overrides: Iterable[str], sections: Mapping[str, type]
) -> None:
    """Apply `section.key=value` settings. The section may be left out where the key is unique."""
    known = [
        f"{name}.{f.name}" for name, kind in sections.items() for f in dataclasses.fields(kind)
    ]
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals:
            raise OptionError(f"--set takes key=value, not '{override}'")
        matches = [name for name in known if key in (name, name.partition(".")[2])]
        if not matches:
            raise OptionError(f"unknown recipe key '{key}'; known: {', '.join(known)}")
        if len(matches) > 1:
            raise OptionError(f"recipe key '{key}' is ambiguous: {' or '.join(matches)}")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        section, _, name = matches[0].partition(".")
        tables[section] = {**tables.get(section, {}), name: value}


def within(default: Any, low: float, high: float) -> Any:
    """A dataclass field whose numbers, at any depth of nesting, lie in [low, high]."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def for_training(default: Any, low: float, high: float) -> Any:
    """As `within`, for a key that no encoder or decoder reads. A checkpoint keeps it apart."""
    return dataclasses.field(default=default, metadata={"range": (low, high), "training": True})


def training_keys(kind: type) -> set[str]:
    return {field.name for field in dataclasses.fields(kind) if "training" in field.metadata}


def parse_options(kind: type[Options], table: Any, section: str) -> Options:
    fields = {f.name: f for f in dataclasses.fields(kind)}  # type: ignore[arg-type]
    if not isinstance(table, dict):
        raise OptionError(f"recipe key '{section}' must be a table")
    hints = get_type_hints(kind)
    values = {}
    for key, value in table.items():
        if key not in fields:
            raise OptionError(f"unknown recipe key '{section}.{key}'; known: {', '.join(fields)}")
        limits = fields[key].metadata.get("range", (-math.inf, math.inf))
        values[key] = _convert(value, hints[key], limits, f"{section}.{key}")
    return kind(**values)


def as_table(options: Any) -> dict[str, Any]:
    """As a checkpoint stores them."""
    return json.loads(json.dumps(dataclasses.asdict(options)))


def _convert(value: Any, hint: Any, limits: tuple[float, float], key: str) -> Any:
    def require(holds: bool, what: str) -> None:
        if not holds:
            raise OptionError(f"recipe key '{key}' must be {what}, not {value!r}")

    if get_origin(hint) is tuple:
        require(isinstance(value, list | tuple), "a list")
        return tuple(_convert(item, get_args(hint)[0], limits, key) for item in value)
    if get_origin(hint) is Literal:
        require(value in get_args(hint), " or ".join(get_args(hint)))
    elif hint is bool:
        require(isinstance(value, bool), "true or false")
    elif hint is str:
        require(isinstance(value, str), "text")
    else:
        require(type(value) in (int, hint), "a whole number" if hint is int else "a number")
        require(limits[0] <= value <= limits[1], f"from {limits[0]:g} to {limits[1]:g}")
        return hint(value)
    return value
