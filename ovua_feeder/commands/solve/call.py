"""The call for one inverter behind a Thévenin equivalent."""

import math
from typing import SupportsFloat

from ovua_feeder.api import remarks
from ovua_feeder.api.argument_types import Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.presentation import asked
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result
from ovua_feeder.commands.solve.options import OPTIONS
from ovua_feeder.commands.solve.summary import SolveSummary
from ovua_feeder.errors import InputError
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import Versions
from ovua_feeder.theory.optimum import optimum
from ovua_feeder.version import VERSION

_MEANING = {
    "O1": "the inverter cancels the unbalance",
    "O2": "the current limit binds",
    "O3": "the current and power limits bind",
}
_LARGEST = 1e6


class SolveResult(Result):
    """One inverter's optimum.

    Attributes
    ----------
    stage : {"O1", "O2", "O3"}
        The unbalance is cancelled, the current limit binds, or the power limit binds too.
    v_pu : float
        The least |V2| [pu].
    id_pu, iq_pu : float
        The current in phase with V2, and leading it by 90° [pu].
    p_pu : float
        Active power out of the inverter, V·Id [pu].
    ib_pu : float
        The current that would cancel Vg, Vg/Z [pu]. A lower limit rules out O1.
    pb_pu : float
        The power at O2, R·Imax·(Imax − Vg/Z) [pu]. A higher `pmin` rules out O2.
    sync_margin_pu : float
        |R·Iq + X·Id| − Vg [pu]. Where it is positive, no angle of V2 carries the current.

    Examples
    --------
    >>> result = solve(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.1)
    >>> result.stage, round(result.p_pu, 4)
    ('O3', -0.1)
    """

    _record: Record[SolveSummary]

    stage = Field[str]()
    v_pu = Field[float]()
    id_pu = Field[float]()
    iq_pu = Field[float]()
    p_pu = Field[float]()
    ib_pu = Field[float]()
    pb_pu = Field[float]()
    sync_margin_pu = Field[float]()


@declared(OPTIONS)
def solve(
    *,
    vg: float,
    z: float,
    r_over_x: float,
    imax: float,
    pmin: float = 0.0,
    out: Where | None = None,
    report: bool = True,
) -> SolveResult:
    """Minimise |V2| for one inverter behind a Thévenin equivalent, in the paper's closed form.

    Returns
    -------
    SolveResult
        The voltage, the current and the stage that binds.

    Raises
    ------
    InputError
        If an argument is out of its range.

    Examples
    --------
    >>> result = solve(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.3)
    >>> result.stage, round(result.v_pu, 4)
    ('O2', 0.15)
    """
    Request(OPTIONS, locals())
    if max(vg, z, imax, 1 / z) > _LARGEST:
        raise InputError("bad-option", "--vg, --z and --imax are per unit, so near 1 or below it.")
    x = 0.0 if math.isinf(r_over_x) else (-z if r_over_x < 0 else z) / math.hypot(1, r_over_x)
    r = z if math.isinf(r_over_x) else r_over_x * x
    best = optimum(vg, complex(r, x), imax, pmin)
    stage = str(best.stage)
    summary = SolveSummary(
        headline=f"Stage {stage}, where {_MEANING[stage]}: "
        f"V falls from {vg:g} to {best.v_pu:.4f} pu.",
        stage=stage,
        v_pu=_plain(best.v_pu),
        id_pu=_plain(best.id_pu),
        iq_pu=_plain(best.iq_pu),
        p_pu=_plain(best.p_pu),
        ib_pu=_plain(best.ib_pu),
        pb_pu=_plain(best.pb_pu),
        sync_margin_pu=_plain(best.sync_margin_pu),
        vg_pu=vg,
        z_pu=complex(r, x),
        imax_pu=imax,
        pmin_pu=pmin if math.isfinite(pmin) else None,
        versions=Versions(ovua=VERSION),
        reproduce=f"ovua solve --vg {vg} --z {z} --r-over-x {r_over_x} --imax {imax} --pmin {pmin}",
    )
    record = remarks.added_to(Record("solve", summary))
    if out is not None:
        from ovua_feeder.storage.folder import target

        record = asked(report).saved(record, target(out))
    return SolveResult(record)


def _plain(value: SupportsFloat) -> float:
    """A built-in float, and 0.0 for −0.0."""
    return float(value) + 0.0
