"""The state of a feeder that a study looks at: its nameplate snapshot, or an hour of its shapes."""

from dataclasses import dataclass

from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.errors import Notice

WORST = "worst"
Hour = float | str
"""A value of `--at`: hours from the start, or `WORST`."""


@dataclass(frozen=True)
class Edit:
    """OpenDSS commands that change a solved model, and those that take the change back.

    With no `undo`, the way back is to build the circuit again.
    """

    commands: tuple[str, ...]
    undo: tuple[str, ...] | None = None


@dataclass(frozen=True)
class OperatingPoint:
    """Plain data, so that a batch's workers need not each step through time to get there."""

    load_scale: float = 1.0
    hours: float | None = None
    """None is the nameplate snapshot, and then all that follows is empty."""
    edit: Edit | None = None
    """It takes the settled snapshot to that hour, with its taps and storage, and stops there."""
    output_kva: tuple[tuple[str, complex], ...] = ()
    """What each inverter delivers then, by name."""
    worst_vuf_pct: float = 0.0
    """Over all buses, as the time series had it: the state must give this again."""
    warnings: tuple[Notice, ...] = ()

    def untimed(self) -> "OperatingPoint":
        """The snapshot that a run through time starts from."""
        return OperatingPoint(self.load_scale)

    def __str__(self) -> str:
        scale = f"load scale {self.load_scale:g}"
        if self.hours is None:
            return scale
        hour = time_of_hour(self.hours)
        return hour if self.load_scale == 1 else f"{hour} and {scale}"
