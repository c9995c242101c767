"""Small feeders with every kind of connection, and the trial of a mixed fleet's replay."""

from dataclasses import dataclass

import numpy as np
import pytest
from in_process import replay
from plain_opendss import sequences
from small_models import KINDS, REGULATED, write

from ovua_feeder import Inverter

_MV = 11000 / 3**0.5
_LV = 400 / 3**0.5


@dataclass(frozen=True)
class Mixed:
    """A network, its fleet as (inverter, nominal volts across a leg), and two faults on it."""

    text: str
    bases: str
    units: tuple
    faults: tuple

    @property
    def inverters(self):
        return [inverter for inverter, _ in self.units]

    def master(self, folder):
        return write(folder, self.text, self.bases)


MIXED = {
    "explicit neutral": Mixed(
        KINDS["explicit neutral"].text,
        "11 0.4",
        (
            (Inverter("house.1", 8, kw=5), _LV),
            (Inverter("house", 12, kw=3, wires=4, name="four"), _LV),
            (Inverter("house.2.3", 6, kw=2), 400),
            (Inverter("far", 150, kw=40, i2_max_pu=0.4, storage_kw=20), _MV),
            (Inverter("mid.3", 100, kw=60, imax_pu=1.1), _MV),
        ),
        ("house:ab:0.3", "far:ag:0.01"),
    ),
    "delta": Mixed(
        KINDS["delta"].text,
        "11 4.8",
        (
            (Inverter("far.1.2", 80, kw=50), 4800),
            (Inverter("mid.2.3", 60, kw=10), 4800),
            (Inverter("mid", 100, kw=30), 4800 / 3**0.5),
        ),
        ("far:bc:4", "mid:ab:0.01"),
    ),
    "centre tap": Mixed(
        KINDS["split phase"].text,
        "11 0.208",
        (
            (Inverter("drop.1.2", 15, kw=9), 2 * 208 / 3**0.5),
            (Inverter("drop.2", 4, kw=1), 208 / 3**0.5),
            (Inverter("far.1", 120, kw=20), _MV),
        ),
        ("far:bg:8", "drop:ab:0.01"),
    ),
    "regulated": Mixed(
        REGULATED,
        "11",
        (
            (Inverter("far", 200, kw=50, wires=4), _MV),
            (Inverter("far.2", 100, kw=80), _MV),
            (Inverter("mid.3.1", 100), 11000),
        ),
        ("far:ag:8", "mid:bcg:0.5"),
    ),
}


def within_limits(result, units):
    """Assert that the replay keeps each leg and neutral within its limit, and gives the figures.

    In normal operation each inverter's power is its `kw`. Returns plain OpenDSS in that state.
    """
    plain, normal = replay(result), result["event"] == "normal operation"
    assert plain.worst_vuf(result["monitored"]) == pytest.approx(result.after_vuf_pct, abs=1e-3)
    for found, row, (unit, volts) in zip(
        plain.injections(), result["inverters"], units, strict=True
    ):
        peak, kw, slack = found.peak_pu(unit.kva, volts), found.kva_out.real, 0.005 * unit.kva
        assert len(found.amps) == (1 if "." in unit.bus else 3)
        assert peak <= (1 if normal else unit.imax_pu) + 1e-4
        assert peak == pytest.approx(row["peak_phase_pu"], abs=1e-4)
        assert kw == pytest.approx(row["p_kw"], abs=2e-4 * unit.kva)
        if normal:
            assert kw == pytest.approx(unit.kw, abs=slack)
        else:
            assert -unit.storage_kw - slack <= kw <= unit.kw + unit.storage_kw + slack
        if row["connection"] == "3w":
            assert abs(found.amps.sum()) < 1e-6 * (1 + np.abs(found.amps).max())
        if unit.i2_max_pu is not None:
            i2_amps = abs(sequences(found.amps)[2])
            assert i2_amps * 3 * volts / (1000 * unit.kva) <= unit.i2_max_pu + 1e-4
    return plain
