"""The output that `--profiles` gives a fleet's inverters at each time of a run."""

import re

import numpy as np

from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import InputError, suggest
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.judge.timeline import Timeline


class ProfiledOutput:
    """`columns` has the kW of each inverter that has a profile, by its place in the fleet."""

    def __init__(self, feeder: Feeder, line: Timeline) -> None:
        self._profiles, self._line = feeder.inputs.profiles, line
        given = self._profiles.kw.items() if self._profiles else ()
        self.columns = {_place_of(feeder, name): kw for name, kw in given}
        if len(self.columns) < len(given):
            raise InputError("bad-table", "--profiles: two columns name the same inverter.")

    def at(self, seconds: float) -> dict[int, complex]:
        if not self.columns:
            return {}
        row = self._row(seconds)
        return {place: kw[row] for place, kw in self.columns.items()}

    def require_cover(self, until_s: float) -> None:
        profiles = self._profiles
        if profiles is not None and profiles.times_s is not None:
            profiles.require_cover(min(self._line.substep_s, until_s), until_s)
        elif profiles is not None and self._row(until_s) >= profiles.rows:
            raise InputError("profile-length", f"The profiles end before {time_of_run(until_s)}.")

    def _row(self, seconds: float) -> int:
        assert self._profiles is not None
        if self._profiles.times_s is not None:
            return int(self._profiles.rows_at(np.array([seconds]))[0])
        row = self._line.step_at(seconds) - 1
        return row if row >= 0 else self._profiles.rows - 1


def _place_of(feeder: Feeder, name: str) -> int:
    names = [each.casefold() for each in feeder.fleet.names]
    if name.casefold() not in names:
        # Solar Farm is solar_farm, if no other inverter could be meant.
        loose = [re.sub(r"[\s_-]+", "_", each.strip()) for each in (name.casefold(), *names)]
        if loose.count(loose[0]) == 2:
            return loose.index(loose[0], 1) - 1
        hint = suggest(name.casefold(), names)
        raise InputError("unknown-inverter", f'--profiles: no inverter is named "{name}".{hint}')
    return names.index(name.casefold())
