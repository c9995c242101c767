"""Packages in which each file is one choice, named after it: `grid_code.py` is `grid-code`."""

import pkgutil
from importlib import import_module
from typing import Any


def names_in(package: str) -> list[str]:
    """The choices, without importing any. A file that starts with `_` is not one."""
    files = (module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    return sorted(file.replace("_", "-") for file in files if not file.startswith("_"))


def load_from(package: str, name: str) -> Any:
    return import_module(f"{package}.{name.replace('-', '_')}")


def command_file(command: str, name: str) -> Any:
    """A file of a command's folder, such as its `report`. It is loaded only when it is needed."""
    return import_module(f"ovua_feeder.commands.{command}.{name}")
