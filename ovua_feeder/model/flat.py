"""What reading a model gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ovua_feeder.errors import InputError, Notice


class Place(NamedTuple):
    """A line of a user's file. `file` is relative to the master's folder."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def error(self, code: str, message: str) -> InputError:
        return InputError(code, f"{self}: {message}")


class Command(NamedTuple):
    """A command for the engine, with its verb, class and properties in full and in lower case."""

    text: str
    place: Place


@dataclass(frozen=True)
class TimeMode:
    """The last time-series mode that a script asked for. None means that it did not say."""

    mode: str
    """One of daily, yearly, duty and time."""
    step_s: float | None = None
    number: int | None = None
    samples_meters: bool | None = field(default=None, repr=False)
    """SampleEnergyMeters. It is left out of the repr, which is part of `Model.digest`."""


@dataclass(frozen=True)
class Model:
    """All that an engine needs to build a circuit. It refers to nothing on disk."""

    name: str
    commands: tuple[Command, ...] = field(repr=False)
    """From `new circuit` on. They write no file and solve only snapshots."""
    data: Mapping[str, bytes] = field(repr=False)
    """Data files by bare name. A name follows from the content, so models can share a folder."""
    digest: str
    """SHA-256 of the circuit's commands and data; comments, layout and coordinates are left out.

    So are the repairs of `preflight`, which can then grow without orphaning a stored batch.
    """
    warnings: tuple[Notice, ...]
    frequency_hz: float = 60.0
    """The default base frequency to set before the commands run."""
    coordinates: str | None = None
    """The name in `data` of the bus coordinates."""
    time_mode: TimeMode | None = None
    controls_off: bool = False
    """Whether the script ends with ControlMode=Off."""
    max_iterations: int = 15
    max_control_iterations: int = 10
    """The script's own limits. They are not among the commands: the loader sets ample ones."""
