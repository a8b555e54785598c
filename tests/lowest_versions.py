"""Prints pip's arguments for the lowest declared version of each dependency."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
bounds = (re.match(r"([\w-]+)>=([\d.]+)", line) for line in project["project"]["dependencies"])
print(*(f"{bound[1]}=={bound[2]}" for bound in bounds))
