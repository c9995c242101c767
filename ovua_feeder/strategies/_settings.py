"""The settings of `local`: whether a fleet has them, and whether they are stable on its grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.errors import InputError, Notice, listing
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.results.notices import Unstable
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import other_connections
from ovua_feeder.theory.admittance import lag_factors, stability_margin
from ovua_feeder.theory.arrays import Complex, Real

SETTINGS = ("k2", "k2_lead_deg", "k2_tau_s")

WEAKER = 2.0
"""Z2 in a grid half as strong, as after the loss of one of two transformers."""

_MOST_OUTAGES = 30
"""In a larger fleet one neighbour hardly matters, and each outage costs an eigenvalue problem."""


class Margins(NamedTuple):
    """By what factor the lags could shrink: on this grid, and at worst on a weaker one."""

    present: float
    weak: float


def gains_of(fleet: Fleet) -> Complex:
    """Each inverter's K, which is zero if it is not three-phase."""
    k2, lead, lag = map(fleet.column, SETTINGS)
    lacking = fleet.three_phase & np.isnan(k2 + np.where(k2 == 0, 0, lead + lag))
    if lacking.any():
        names = listing(np.array(fleet.names, object)[lacking])
        raise InputError(
            "no-settings",
            f'Strategy "local" needs k2, k2_lead_deg and k2_tau_s in the inverter table, and some '
            f"are missing for {names}. `ovua tune` chooses them, and writes such a table.",
        )
    return np.asarray(
        np.nan_to_num(k2 * np.exp(1j * np.radians(lead))) * fleet.three_phase, complex
    )


def lags_of(fleet: Fleet) -> Real:
    """In seconds."""
    return np.nan_to_num(fleet.column("k2_tau_s")) * fleet.three_phase


def margins(gains: Complex, factors: Real, coupling: Complex) -> Margins:
    """The weak grid is tried with all the inverters on, and with each one off in turn."""
    on = np.flatnonzero(gains)

    def of(units: Complex, scale: float) -> float:
        heartbeat()
        chosen = units != 0
        within = coupling[chosen][:, chosen.repeat(2)]
        return stability_margin(gains[chosen], factors[chosen], scale * within)

    present, fleets = of(gains, 1.0), [gains]
    if 1 < len(on) <= _MOST_OUTAGES:
        fleets += [np.where(np.arange(len(gains)) == off, 0, gains) for off in on]
    return Margins(present, min(present, *(of(each, WEAKER) for each in fleets)))


def review(problem: DispatchProblem) -> list[Notice]:
    """Judged on the healthy feeder and with no inverter at a limit: both raise the loop's gain."""
    fleet, feeder = problem.fleet, problem.feeder
    gains = gains_of(fleet)
    notices = []
    if treated := other_connections(fleet, "follow volt-var"):
        notices.append(Notice(Code.THREE_WIRE_ONLY, f"Under local, {treated}."))
    if not gains.any():
        return notices
    healthy = problem if problem.normal else replace(problem, case=feeder.case())
    factors = lag_factors(lags_of(fleet), 1 / feeder.frequency_hz)
    found = margins(gains, factors, healthy.coupling)
    remedy = "Lengthen k2_tau_s or lower k2, as `ovua tune` does."
    if not found.weak:
        remedy = "No lag mends it: keep k2_lead_deg between 90 and 180, or lower k2."
    if found.present <= 1:
        text = (
            f"The settings of local are unstable, with a margin of {found.present:.2g} where more "
            f"than 1 is needed: the inverters would oscillate. {remedy}"
        )
        notices.append(Unstable(text))
    elif found.weak <= 1:
        text = (
            f"The settings of local have a stability margin of {found.present:.2g}, and would "
            f"oscillate in a grid half as strong ({found.weak:.2g}). {remedy}"
        )
        notices.append(Notice(Code.STABILITY_MARGIN, text))
    return notices
