"""What `check` says of a model that solves: the limits that it breaks, and likely slips."""

import math
from collections.abc import Iterator

from ovua_feeder.errors import InputError, Notice, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.survey import each
from ovua_feeder.grid.wiring.trace import ZERO_VOLTS
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.results.warning_codes import Code

_DEFAULT_KV = 12.47
"""What OpenDSS gives an element that has no kV."""
_WRONG_RATING = 1.25
"""Equipment is rated within this factor of its supply; a slip of √3 or 2 is well outside."""
_RATED_KINDS = ("load", "generator", "pvsystem", "storage", "indmach012")
_CODES = {OVERVOLTAGE: Code.OVERVOLTAGE, UNDERVOLTAGE: Code.UNDERVOLTAGE, LOADING: Code.OVERLOAD}
REVIEWED_LIMITS = ("voltage", "thermal")


def broken_limits(outcome: Outcome) -> list[Notice]:
    """The buses that are outside the voltage range, and the elements above their rating."""
    notices = []
    for quantity, code in _CODES.items():
        if violations := outcome.violations(quantity):
            worst = violations[0]
            text = (
                f"{counted(len(violations), worst.noun)} {worst.beyond}. The worst is "
                f"{worst.where} at {quantity.words(worst.value)}"
            )
            when = "" if worst.when.hours is None else f", at {worst.when}"
            notices.append(Notice(code, f"{text}{when}."))
    return notices


def require_closed(feeder: Feeder) -> None:
    """With a fuse blown, the load behind it is dead, and the feeder only seems to be balanced."""
    if opened := feeder.engine.tripped:
        raise InputError(
            "protection-operated",
            f"Protection opened during the power flow: {listing(dict.fromkeys(opened))}. Correct "
            "its rating, or disable it, first.",
        )


def oddities(feeder: Feeder) -> list[Notice]:
    """What OpenDSS accepts without a word, and is seldom meant."""
    notices, dss = [], feeder.engine.dss
    if not (dss.Loads.Count() or any(each(dss, "indmach012"))):
        text = "The model has no load. The results are for an unloaded network."
        notices.append(Notice(Code.NO_LOAD, text))
    if bypassed := _bypassed_regulators(feeder):
        text = (
            f"A closed conductor joins the input of {listing(bypassed)} to its output. A tap then "
            "drives current round that loop, and regulates nothing. Open the bypass."
        )
        notices.append(Notice(Code.REGULATOR_BYPASSED, text))
    wrong = {
        name: (kv, supply_kv)
        for name, kv, supply_kv in _ratings(feeder)
        if not 1 / _WRONG_RATING < kv / supply_kv < _WRONG_RATING
    }
    missing = {name: pair for name, pair in wrong.items() if math.isclose(pair[0], _DEFAULT_KV)}
    for code, found, what in (
        (Code.KV_MISSING, missing, f"no kV, or OpenDSS's default of {_DEFAULT_KV}"),
        (Code.KV_MISMATCH, {name: wrong[name] for name in wrong if name not in missing}, "a kV"),
    ):
        shown = (f"{name} ({kv:.4g} kV on {on:.4g} kV)" for name, (kv, on) in found.items())
        if found:
            text = (
                f"{counted(len(found), 'element')} with {what} that does not fit the supply: "
                f"{listing(shown, 3)}. Such an element does not draw or give what its rating says."
            )
            notices.append(Notice(code, text))
    return notices


def _bypassed_regulators(feeder: Feeder) -> list[str]:
    wiring = feeder.network.wiring
    regulated = {regulator.element for regulator in feeder.regulators}
    bypassed = (
        unit.branch.name
        for unit, driver, coil in wiring.feeds
        if unit.branch.name in regulated
        and {wiring.wire[end] for end in driver[:2]} == {wiring.wire[end] for end in coil[:2]}
    )
    return list(dict.fromkeys(bypassed))


def _ratings(feeder: Feeder) -> Iterator[tuple[str, float, float]]:
    """Each live element's rated kV, and the nominal kV that it is connected to."""
    wiring, dss = feeder.network.wiring, feeder.engine.dss
    for unit, driver, coil in wiring.feeds:
        if not unit.keeps_level(driver.winding, coil.winding):
            kv = unit.windings[driver.winding].kv
            yield unit.branch.name, kv, kv * wiring.across(driver[:2]) / driver.volts
    connected = [(one.name, one.nodes) for one in wiring.equipment if one.kind in _RATED_KINDS]
    connected += [
        (branch.name, branch.nodes.ravel().tolist())
        for branch in wiring.branches.items
        if branch.kind == "capacitor" and branch.shunt
    ]
    for name, nodes in connected:
        # The first two conductors are two phases, or the two ends of a single-phase element.
        if (volts := wiring.across((nodes[0], nodes[1]))) > ZERO_VOLTS:
            dss.Circuit.SetActiveElement(name)
            split_phase = dss.CktElement.NumPhases() == 2 and volts > 1.9 * wiring.across(
                (nodes[0], 0)
            )
            # Two phases in wye are rated as √3 times each one's voltage, whatever lies between.
            volts *= math.sqrt(3) / 2 if split_phase else 1
            yield name, float(dss.Properties.Value("kv")), volts / 1000
