"""Name the work for a worker, so that the process that asks for it never loads the engine."""

from importlib import import_module
from typing import Any


def full_name(module: str) -> str:
    return f"ovua_feeder.{module}"


def run_named(module: str, function: str, *args: object) -> Any:
    """`module` is within the package, such as `commands.check.run`."""
    return getattr(import_module(full_name(module)), function)(*args)
