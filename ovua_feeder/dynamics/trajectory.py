"""All that happened in one run, and how it ended."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.output import curtailed_kw
from ovua_feeder.dynamics.modes import STOPS, Mode
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real

BAND_PU = 0.002
"""How near its last value each watched phasor, and each dc voltage, must stay."""
STILL_CYCLES = 10
"""For how long they must stay there."""
_STILL_MOVING_PU = 1e-3
"""Currents follow the last cycle's voltages, so a run that has settled may be this far off."""


class Ending(NamedTuple):
    verdict: str
    settling_cycles: int | None
    worst_vuf_pct: float
    cycle: int
    """The cycle that stands for "after": the last, or the worst of the last ten if they differ."""


@dataclass(frozen=True)
class Trajectory:
    """Row 0 is the state before the event and row k + 1 is cycle k. Inverters are the last axis."""

    fleet: Fleet
    voltages: Complex
    currents: Complex
    """The fleet's vectors."""
    mode: Index
    vdc_pu: Real
    """At the end of each cycle."""
    supplied_pu: Real
    """PV − storage."""
    lowest_pu: Real
    """The lowest of each inverter's phase voltages."""
    worst_pct: Real
    worst_v0_pct: Real
    cost_pct: Real
    """The worst of the unbalance that is minimised."""
    worst_bus: Index
    trips_in_s: Real
    """How long after the run each inverter would trip, if its voltage stayed as it is."""
    driven: Mask
    """The inverters that the controller acts on. The rest just deliver their output."""
    period_s: float
    used_impedance: bool
    """Whether the controller relies on being told its Z2."""
    normal: bool = False
    """Whether the run has no fault or sag."""

    @property
    def curtailed_kw(self) -> Real:
        """The output that each unit under the controller lacks at the end of a normal run."""
        running = self.driven & (self.mode[-1] < Mode.CEASED) & self.normal
        short = curtailed_kw(self.fleet, self.voltages[-1], self.currents[-1])
        return np.where(running & (short > _STILL_MOVING_PU * self.fleet.kva), short, 0.0)

    @property
    def watched(self) -> Complex:
        """The phasors that must come to rest: V2, or the voltage across a single-phase unit."""
        v1, v2 = self.voltages[:, self.fleet.i1], self.voltages[:, self.fleet.i2]
        return np.where(self.fleet.three_phase, v2, v1)

    @property
    def cycles(self) -> int:
        return len(self.mode) - 1

    @cached_property
    def ending(self) -> Ending:
        """The first inverter to stop gives the verdict. Other unsettled runs are `oscillating`."""
        v, vdc, worst = self.watched[1:], self.vdc_pu[1:], self.worst_pct[1:]
        away = np.maximum(np.abs(v - v[-1]), np.abs(vdc - vdc[-1])).max(axis=1) > BAND_PU
        still_from = int(np.flatnonzero(away).max(initial=-1)) + 1
        still = self.cycles - still_from >= STILL_CYCLES
        tail = max(self.cycles - STILL_CYCLES, 0)
        cycle = self.cycles - 1 if still else tail + int(worst[tail:].argmax())

        stops = self.mode[np.isin(self.mode, STOPS)]
        if len(stops):
            return Ending(Mode(stops[0]).label, None, float(worst[cycle]), cycle)
        if still:
            return Ending("settled", still_from, float(worst[cycle]), cycle)
        return Ending("oscillating", None, float(worst[cycle]), cycle)
