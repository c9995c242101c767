"""Open a command's feeder, once for each call or once in each process of a batch."""

from ovua_feeder.errors import InputError, Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.results.notices import NotAdopted
from ovua_feeder.results.warning_codes import Code


def open_feeder(
    inputs: FeederInputs, *, needs_fleet: bool = True, disarmed: bool = False
) -> Feeder:
    """For a study of one state."""
    feeder = Feeder(inputs, needs_fleet=needs_fleet, disarmed=disarmed)
    if feeder.shapes is not None and inputs.point.hours is None:
        text = (
            "The model has load shapes, and none is applied: this is its nameplate snapshot, which "
            "may never occur. --at worst studies its most unbalanced hour, and --at HOURS another."
        )
        feeder.warnings.append(Notice(Code.SHAPES_UNUSED, text))
    if needs_fleet and not len(feeder.fleet):
        left = (notice.message for notice in feeder.warnings if isinstance(notice, NotAdopted))
        cause = next(left, "The model has no PVSystem, Storage or Generator to take over.")
        raise InputError(
            "no-inverters",
            f"{cause} Add an inverter with --inverter BUS:KVA, or a table of them with "
            "--inverters FILE.",
        )
    return feeder


_kept: dict[object, Feeder] = {}


def kept_feeder(inputs: FeederInputs, **how: bool) -> Feeder:
    """As `open_feeder`, once in each process: a batch plans and works on the same one."""
    key = (
        inputs.model.commands,
        inputs.model.digest,
        inputs.inverters,
        inputs.adopt,
        inputs.point,
        inputs.head,
        inputs.relays,
        *how.items(),
    )
    if key not in _kept:
        _kept[key] = open_feeder(inputs, **how)
    return _kept[key]


def forget_feeders() -> None:
    _kept.clear()
