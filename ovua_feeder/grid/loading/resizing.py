"""The command that makes a load larger or smaller, and changes nothing else about it."""

import math
from typing import Any

from ovua_feeder.grid.survey import edit


def resized(dss: Any, load: str, factor: float) -> str:
    """For the active load. Its kvar is named only where the power factor cannot give it.

    A load that has been given a kvar no longer applies its power factor to a shape in kW.
    """
    kw, kvar, pf = (float(dss.Properties.Value(name)) for name in ("kw", "kvar", "pf"))
    if kw and 0 < abs(pf) <= 1:
        from_pf = kw * math.sqrt(1 - pf**2) / pf  # Q = P·tan φ
        if math.isclose(kvar, from_pf, rel_tol=1e-9):
            return edit(load, f"kw={kw * factor!r}")
    return edit(load, f"kw={kw * factor!r} kvar={kvar * factor!r}")
