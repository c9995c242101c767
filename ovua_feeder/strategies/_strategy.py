"""What a strategy is, and what it declares so that a study need not know its name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ovua_feeder.common.wording import strategy_named
from ovua_feeder.devices.fleet import Fleet, Freedom
from ovua_feeder.devices.output import single_phase_output, supported_currents
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.optimise.problems.dispatch import least_unbalance
from ovua_feeder.theory.arrays import Complex

ControlLaw = Callable[[Fleet, Complex, bool], Complex]
"""From the fleet's voltages, and whether operation is normal, to its set-points if it is and its
currents if not. The steady state and the simulation both run it."""


@dataclass(frozen=True)
class Strategy:
    dispatch: Callable[[DispatchProblem], Dispatch]
    freedom: Freedom | None = None
    """The currents that it optimises, if it does. Hosting and sizing build on that."""
    moves_taps: bool = False
    """Whether it chooses the taps under `--controls optimise`."""
    law: ControlLaw | None = None
    lag_s: float = 0.0
    """The first-order lag with which a simulation follows the law."""
    follows_voltage: bool = False
    """Whether the inverters answer their own voltages, and so each move of a regulator."""
    review: Callable[[DispatchProblem], list[Notice]] | None = None
    """Run once before a study: it refuses a fleet that the strategy cannot run, or warns."""
    on_i2: bool = False
    """Whether it is defined for three-wire inverters alone, as the paper's strategies are."""
    name: str = ""
    kvar_first: bool = False
    """Whether it cuts output to make room for reactive power, as volt-var does."""

    @classmethod
    def optimising(cls, *freedoms: Freedom) -> Self:
        """The least worst unbalance, with each freedom added to the answer without it."""
        return cls(partial(least_unbalance, freedoms), freedoms[-1], moves_taps=True)

    @classmethod
    def following(cls, law: ControlLaw, lag_s: float = 0.0, *, kvar_first: bool = False) -> Self:
        """Each inverter follows its own voltages by `law`."""
        dispatch = partial(_at_rest_under, law, kvar_first)
        return cls(dispatch, law=law, lag_s=lag_s, follows_voltage=True, kvar_first=kvar_first)

    def three_wire_only(self) -> Self:
        """Four-leg units act as three-wire ones, and the rest just deliver their output."""
        return replace(self, dispatch=partial(_three_wire_only, self.dispatch), on_i2=True)


def other_connections(fleet: Fleet, single_phase_does: str) -> str:
    """What a strategy on I2 makes of units that are not three-wire. Empty if there are none."""
    said = []
    if four_leg := int(fleet.has[fleet.i0].sum()):
        said.append(f"four-leg units ({four_leg:,}) act as three-wire ones")
    if single := int((~fleet.three_phase).sum()):
        said.append(f"single-phase units ({single:,}) {single_phase_does}")
    return ", and ".join(said)


def _three_wire_only(
    dispatch: Callable[[DispatchProblem], Dispatch], problem: DispatchProblem
) -> Dispatch:
    fleet = problem.fleet
    if not (problem.normal or fleet.three_phase.all()):
        problem = replace(
            problem, case=problem.case.with_background(partial(single_phase_output, fleet))
        )
    return dispatch(problem) if fleet.three_phase.any() else Dispatch(problem.before)


def _at_rest_under(law: ControlLaw, kvar_first: bool, problem: DispatchProblem) -> Dispatch:
    fleet, normal, before = problem.fleet, problem.normal, problem.before
    yielding = np.full(len(fleet), kvar_first)

    def currents(voltages: Complex) -> Complex:
        wanted = law(fleet, voltages, normal)
        return supported_currents(fleet, voltages, wanted, yielding) if normal else wanted

    try:
        return Dispatch(problem.solve(currents, before))
    except SolveError:
        name, lowest = law.__name__.replace("_", "-"), min(abs(before.voltages[fleet.i1]))
        raise SolveError(
            "no-convergence",
            f"The feeder solves in {problem.case.event}, but no steady state was found under "
            f"{strategy_named(name)}. It sets its current against the measured voltage, and loses "
            f"synchronism where little of that is left (V1 is down to {lowest:.3f} pu).",
        ) from None
