"""The call for one inverter behind a Thévenin equivalent."""

import math

from ovua_feeder.api import remarks
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.options import Where
from ovua_feeder.api.presentation import asked
from ovua_feeder.api.results import Field, Result
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.options import require_positive
from ovua_feeder.results.record import Record
from ovua_feeder.theory.optimum import optimum
from ovua_feeder.version import FORMAT, VERSION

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

    stage = Field[str]()
    v_pu = Field[float]()
    id_pu = Field[float]()
    iq_pu = Field[float]()
    p_pu = Field[float]()
    ib_pu = Field[float]()
    pb_pu = Field[float]()
    sync_margin_pu = Field[float]()


@forgiving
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

    Parameters
    ----------
    vg : float
        The open-circuit negative-sequence voltage [pu].
    z : float
        The magnitude of the grid's impedance [pu].
    r_over_x : float
        Its ratio R/X [Ω/Ω]: infinite for a resistive grid, and negative for a capacitive one.
    imax : float
        The limit on current [pu].
    pmin : float
        The least active power [pu]: 0, or negative if the dc side can absorb.
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.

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
    require_positive(z, "--z")
    require_positive(imax, "--imax")
    if not 0 <= vg < math.inf:
        raise InputError("bad-option", f"--vg must be 0 or more, not {vg:g}.")
    if not pmin <= 0:
        raise InputError("bad-option", f"--pmin is 0 or negative (power absorbed), not {pmin:g}.")
    if math.isnan(r_over_x):
        raise InputError("bad-option", "--r-over-x is not a number.")
    if max(vg, z, imax, 1 / z) > _LARGEST:
        raise InputError("bad-option", "--vg, --z and --imax are per unit, so near 1 or below it.")
    x = 0.0 if math.isinf(r_over_x) else (-z if r_over_x < 0 else z) / math.hypot(1, r_over_x)
    r = z if math.isinf(r_over_x) else r_over_x * x
    best = optimum(vg, complex(r, x), imax, pmin)
    names = ("v_pu", "id_pu", "iq_pu", "p_pu", "ib_pu", "pb_pu", "sync_margin_pu")
    stage = str(best.stage)
    summary = {
        "format": FORMAT,
        "headline": f"Stage {stage}, where {_MEANING[stage]}: "
        f"V falls from {vg:g} to {best.v_pu:.4f} pu.",
        "stage": stage,
        **{name: float(getattr(best, name)) + 0.0 for name in names},
        "vg_pu": vg,
        "z_pu": [r, x],
        "imax_pu": imax,
        "pmin_pu": pmin if math.isfinite(pmin) else None,
        "warnings": [],
        "versions": {"ovua": VERSION},
        "reproduce": f"ovua solve --vg {vg} --z {z} --r-over-x {r_over_x} "
        f"--imax {imax} --pmin {pmin}",
    }
    record = remarks.added_to(Record("solve", summary))
    if out is not None:
        from ovua_feeder.storage.folder import target

        record = asked(report).saved(record, target(out))
    return SolveResult(record)
