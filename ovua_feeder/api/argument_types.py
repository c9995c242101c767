"""The types in the public functions' signatures. Each also accepts the text of its flag."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from ovua_feeder.api.live import LiveCircuit
from ovua_feeder.devices.inverter import Inverter

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder.strategies._own import Problem

Where: TypeAlias = str | PathLike[str]
Table: TypeAlias = "Where | pd.DataFrame"
Feeder: TypeAlias = Where | LiveCircuit
Unit: TypeAlias = Inverter | Mapping[str, Any]
Inverters: TypeAlias = "Table | Unit | Sequence[Table | Unit] | None"
"""Tables, `Inverter` objects or dicts of their fields. None takes over the model's own."""
Names: TypeAlias = str | Sequence[str]
"""A list, or one string with commas."""
Numbers: TypeAlias = str | float | Sequence[float]
Hours: TypeAlias = str | float | Sequence[str | float]
Strategies: TypeAlias = "str | Callable[[Problem], Any] | Sequence[str | Callable[[Problem], Any]]"
Range: TypeAlias = str | tuple[float, float]
