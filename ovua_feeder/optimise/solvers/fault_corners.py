"""Short cuts for a deep fault, in which one bus is the worst and every inverter is at full current.

The optimum is then a corner of the limits. Its conditions can be checked directly, at a tenth of
the cost of a cone program. Both functions need one free current for each inverter, and return None
where they do not hold.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from ovua_feeder.optimise.solvers.fault_model import LOOSE, FaultLinearModel
from ovua_feeder.theory.arrays import Real

_FULL = 1 - 1e-4
_STATIONARY = 0.01
"""A move of the currents, or a share of the slope left uncancelled, that counts as none."""
_ROUNDS = 4
"""If the worst bus or its slope still changes after these, the optimum is no corner."""


def relaxed_optimum(model: FaultLinearModel, tie: Real) -> Real | None:
    """Without power limits: each current straight down the slope of the worst bus's VUF."""
    x = np.zeros(len(tie))
    for _ in range(_ROUNDS if model.one_current_each else 0):
        last, x = x, model.within_current(-_worst_slope(model, x) / (2 * tie))
        if np.abs(x - last).max() < _STATIONARY:
            return x
    return None


def corner_prices(model: FaultLinearModel, x: Real, tie: Real) -> Real | None:
    """The prices of the power limits, if the allowed point `x` is such an optimum.

    It is if the limits that it touches push back against the slope, and between them cancel it.
    """
    if (
        not model.one_current_each
        or (np.abs(x.view(complex)) < _FULL * model.conductor_limit).any()
    ):
        return None
    power = model.power(x)
    low, high = power < model.floor + LOOSE, power > model.ceiling - LOOSE
    outward = (model.select * x.view(complex).conj()[:, None]).real
    normals = np.concatenate([outward, model.power_slope(x)[low | high]])
    slope = _worst_slope(model, x) + 2 * tie * x
    _, pushes, singular = dposv(normals @ normals.T, -normals @ slope)
    prices = np.zeros(len(model.inverters))
    prices[low | high] = pushes[len(model.inverters) :]
    wrong_way = (
        (pushes[: len(model.inverters)] < 0) | (~high & (prices > 0)) | (~low & (prices < 0))
    )
    left = slope + pushes @ normals
    if singular or wrong_way.any() or left @ left > _STATIONARY**2 * (slope @ slope):
        return None
    return prices


def _worst_slope(model: FaultLinearModel, x: Real) -> Real:
    monitoring, readings = model.problem.monitoring, model.readings(x)
    rows = monitoring.minimised.rows_of(np.array([monitoring.costs(readings).argmax()]))
    slope: Real = monitoring.minimised.gradient(readings[rows], model.response[rows])[0]
    return slope
