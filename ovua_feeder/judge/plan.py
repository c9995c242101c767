"""What is done to a feeder."""

from dataclasses import dataclass, replace

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex


@dataclass(frozen=True)
class Support:
    """The inverters follow a strategy, which is run afresh in every state."""

    strategy: Strategy
    minimise: str = "vuf"


@dataclass(frozen=True, eq=False)
class FixedCurrents:
    """The inverters hold the currents that they were sent, whatever the controls then do."""

    currents: Complex


@dataclass(frozen=True)
class Plan:
    """The empty plan is the feeder as it is."""

    edits: tuple[Edit, ...] = ()
    """Phase moves, held taps, or any other change to the model."""
    inverters: tuple[Inverter, ...] | None = None
    adopt: str | None = None
    """With either of these, the fleet in place of the feeder's own, as the options name it."""
    support: Support | FixedCurrents | None = None
    """With None, the inverters only deliver their output."""

    @property
    def changes_fleet(self) -> bool:
        return self.inverters is not None or self.adopt is not None

    def applied_to(self, inputs: FeederInputs) -> FeederInputs:
        inputs = replace(inputs, edits=(*inputs.edits, *self.edits))
        if self.changes_fleet:
            inputs = replace(inputs, inverters=self.inverters or (), adopt=self.adopt)
        return inputs
