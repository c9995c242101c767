"""How a run ended, read from its trajectory alone."""

from dataclasses import dataclass

import numpy as np

from ovua_feeder.dynamics.modes import STOPS, Mode
from ovua_feeder.dynamics.trajectory import Trajectory

BAND_PU = 0.002
"""How near its last value each watched phasor, and each dc voltage, must stay."""
STILL_CYCLES = 10


@dataclass(frozen=True)
class Outcome:
    verdict: str
    settling_cycles: int | None
    worst_vuf_pct: float
    cycle: int
    """The cycle that stands for "after": the last, or the worst of the last ten if they differ."""


def judge(run: Trajectory) -> Outcome:
    """The first inverter to stop gives the verdict. Any other unsettled run is `oscillating`."""
    v, vdc, worst = run.watched[1:], run.vdc_pu[1:], run.worst_pct[1:]
    away = np.maximum(np.abs(v - v[-1]), np.abs(vdc - vdc[-1])).max(axis=1) > BAND_PU
    still_from = int(np.flatnonzero(away).max(initial=-1)) + 1
    still = run.cycles - still_from >= STILL_CYCLES
    tail = max(run.cycles - STILL_CYCLES, 0)
    cycle = run.cycles - 1 if still else tail + int(worst[tail:].argmax())

    stops = run.mode[np.isin(run.mode, STOPS)]
    if len(stops):
        return Outcome(Mode(stops[0]).label, None, float(worst[cycle]), cycle)
    if still:
        return Outcome("settled", still_from, float(worst[cycle]), cycle)
    return Outcome("oscillating", None, float(worst[cycle]), cycle)
