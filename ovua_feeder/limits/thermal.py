"""Every line and transformer stays within its normal rating."""

import numpy as np

from ovua_feeder.grid.powerflow.measurements import loadings_of
from ovua_feeder.limits._quantity import BaseCase, Quantity
from ovua_feeder.theory.arrays import Real

_GROWTH = 1.05
"""A load of constant power draws this much more across the usual range of voltage."""


def _little_worse(base: BaseCase) -> Real:
    """No element passes both its rating and 1.05 times its former loading."""
    return np.maximum(_GROWTH * base.worst, base.limit)


LOADING = Quantity(
    "thermal",
    measure=lambda feeder: loadings_of(feeder.network),
    limit=lambda limits: limits.loading_pu,
    tolerance=5e-4,  # Half of the last decimal that is printed.
    beyond="above the normal rating",
    shown="{:.0f}%",
    scale=100,
    planning=_little_worse,
)
QUANTITIES = (LOADING,)
