"""The settings as tables: one for `--inverters`, and one for whoever commissions them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.devices.limits import peak_phase, ripple_pu
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.strategies._settings import SETTINGS
from ovua_feeder.theory.arrays import Complex, Real

_COLUMNS = ("name", "bus", "kva", "kw", "imax_pu", "storage_kw", "r_loss_pu", "ride_through")
_WHERE_USED = ("i2_max_pu", "replaces")


def with_settings(fleet: Fleet, gains: Complex, lags: Real) -> tuple[Inverter, ...]:
    """The fleet's inverters. One that was taken over names its element, so the table is whole."""
    found = []
    for member, gain, lag, has in zip(fleet.members, gains, lags, fleet.three_phase, strict=True):
        lead = round(float(np.angle(gain, deg=True)) % 360, 6) if gain else 90.0
        values = (round(float(abs(gain)), 6), lead, float(lag)) if has else (None,) * 3
        settings: dict[str, Any] = dict(zip(SETTINGS, values, strict=True))
        element = member.replaces.element if member.replaces else ""
        found.append(replace(member.inverter, replaces=element, **settings))
    return tuple(found)


def inverter_table(inverters: Sequence[Inverter]) -> pd.DataFrame:
    used = [
        key for key in _WHERE_USED if any(getattr(it, key) not in (None, "") for it in inverters)
    ]
    keys = (*_COLUMNS, "wires", *SETTINGS, *used)
    return pd.DataFrame({key: [getattr(each, key) for each in inverters] for key in keys})


def settings_sheet(
    fleet: Fleet, inverters: Sequence[Inverter], flows: Sequence[Flow], in_faults: Sequence[Flow]
) -> pd.DataFrame:
    """For each three-phase inverter. Amps and volts are those of a phase, at its bus."""
    sheet = inverter_table(inverters)[["name", "bus", "kva", *SETTINGS]]
    sheet.insert(3, "kv", fleet.volts * 3**0.5 / 1000)
    sheet.insert(5, "k2_amps_per_volt", sheet["k2"].astype(float) / fleet.ohms)
    for suffix, states in (("", flows), ("_in_fault", in_faults)):
        if states:
            i2 = np.max([np.abs(each.currents[fleet.i2]) for each in states], axis=0)
            peak = np.max([peak_phase(fleet, each.currents) for each in states], axis=0)
            ripple = np.max([ripple_pu(fleet, each.v, each.currents) for each in states], axis=0)
            highest = {
                f"highest_i2{suffix}_pu": i2,
                f"highest_i2{suffix}_amps": i2 * fleet.amps,
                f"highest_phase{suffix}_pu": peak,
                f"highest_phase{suffix}_amps": peak * fleet.amps,
                f"highest_ripple{suffix}_pu": ripple,
            }
            sheet = sheet.assign(**highest)
    return sheet[fleet.three_phase].reset_index(drop=True)
