"""Voltage bases. An inverter's rated current and every per-unit limit depend on them."""

import math
from collections.abc import Iterator

import numpy as np

from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.survey import each, numbers
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.nodes import engine_bases
from ovua_feeder.grid.wiring.windings import ROOT3
from ovua_feeder.model.syntax import quote
from ovua_feeder.results.warning_codes import Code

_NEAR_ENOUGH = 0.10
"""The script's base stays within this of the winding's rating, as 400 V does under 433 V."""


class Bases:
    """The script's own bases, read before the last solution, and their correction after it."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._stated = engine_bases(engine.dss)
        self._levels = set(self._stated[self._stated > 0].tolist())
        if any(command.startswith("set voltagebases=") for command in engine.journal):
            self._levels |= {1000 * kv / ROOT3 for kv in engine.dss.Settings.VoltageBases()}

    def guess_missing(self) -> bool:
        """Have the engine guess those that are missing: it judges convergence against them."""
        if self._stated.all():
            return False
        kvs = sorted({*_ratings_kv(self._engine), *(ROOT3 * v / 1000 for v in self._levels)} - {0})
        self._engine.run(f"set voltagebases=[{' '.join(f'{kv:.9g}' for kv in kvs)}]")
        self._engine.run("calcvoltagebases")
        return True

    def correct(self, wiring: Wiring) -> tuple[Notice, ...]:
        """Give each bus the base that its windings ask for, unless the script's is near that."""
        names, present = wiring.nodes.bus_names, engine_bases(self._engine.dss)
        added, changed = {}, []
        for bus, supply in enumerate(wiring.supplies):
            stated = float(self._stated[bus])
            # The engine goes by a bus's first node, so it can pass over a level that does fit.
            fitting = _fitting({stated}, supply.levels) or _fitting(self._levels, supply.levels)
            base = fitting or next(iter(supply.levels), stated or float(present[bus]))
            if not stated:
                added[names[bus]] = base
            elif base != stated:
                changed.append(f"{names[bus]} from {_kv(stated)} to {_kv(base)} kV")
            if not math.isclose(base, present[bus], rel_tol=1e-8):
                self._engine.run(f"setkvbase bus={quote(names[bus])} kvln={base / 1000:.12g}")
        notices = []
        if added:
            levels = dict.fromkeys(map(_kv, sorted(added.values(), reverse=True)))
            message = (
                f"The script gives no voltage base to {len(added)} of {len(names)} buses "
                f"({listing(added, 3)}). Each was given that of the winding or source that feeds "
                f"it: {listing(levels)} kV, as √3 times the voltage to neutral."
            )
            notices.append(Notice(Code.VOLTAGE_BASES_ADDED, message))
        if changed:
            message = (
                "A voltage base is more than a tenth from the rating of the winding that feeds "
                f"its bus, and was changed: {listing(changed, 3)}, as √3 times the voltage to "
                "neutral. Check the script's Set VoltageBases."
            )
            notices.append(Notice(Code.VOLTAGE_BASES_CORRECTED, message))
        return tuple(notices)


def _fitting(offered: set[float], nominal: list[float]) -> float:
    """The offered base that is nearest to a nominal voltage, or 0 if none is near enough."""
    gaps = ((abs(base / level - 1), base) for base in offered for level in nominal)
    gap, base = min(gaps, default=(np.inf, 0.0))
    return base if gap <= _NEAR_ENOUGH + 1e-9 else 0.0


def _ratings_kv(engine: Engine) -> Iterator[float]:
    """The line-to-line levels that each source's and winding's kV may stand for."""
    for kind, rating in (("vsource", "basekv"), ("transformer", "kvs"), ("autotrans", "kvs")):
        for _ in each(engine.dss, kind):
            for kv in numbers(engine.dss, rating):
                yield kv * (ROOT3 if engine.dss.CktElement.NumPhases() == 1 else 1)


def _kv(volts: float) -> str:
    return f"{ROOT3 * volts / 1000:.4g}"
