"""What a controller is given, and what it returns. Arrays have one entry for each inverter."""

from collections.abc import Callable
from dataclasses import dataclass

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.modes import Mode
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real


@dataclass(frozen=True)
class Setup:
    """What an inverter knows before the run, per unit."""

    fleet: Fleet
    normal: bool
    """True if there is no event: output then goes on, and support takes the current left."""
    limit: Real
    power_floor: Real
    impedance: Callable[[], Complex]
    """Gives each inverter's own Z2. It takes a factorisation, so only those who need it ask."""
    period_s: float
    parameters: Parameters


@dataclass(frozen=True)
class CurrentReference:
    """The fleet's currents in a fault or sag, and its set-points with no event."""

    currents: Complex
    mode: Index | Mode = Mode.SUPPORTING


class Controller:
    drives_single_phase = False
    """If not, units that have no I2 just deliver their output."""
    trimmed = False
    """Whether the dc-voltage regulator trims its active current in a fault or sag."""
    kvar_first: Mask | bool = False
    """The units whose reactive set-point comes before their output."""

    always_on = False
    """Whether it also runs before an event and after it, with no trigger."""
    in_event = False
    """Kept up to date for one that is, since it gives set-points outside the event."""

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        """The next cycle's references. `age` is 0 in an inverter's first cycle, −1 while idle."""
        raise NotImplementedError
