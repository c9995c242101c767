"""What `check` says of a model that solves: the limits that it breaks, and likely slips."""

import math
from collections.abc import Iterator

import numpy as np

from ovua_feeder.errors import InputError, Notice, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import loadings_of, voltages_of
from ovua_feeder.grid.survey import each
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.trace import ZERO_VOLTS
from ovua_feeder.inputs.options import Limits
from ovua_feeder.theory.arrays import Complex

_DEFAULT_KV = 12.47
"""What OpenDSS gives an element that has no kV."""
_WRONG_RATING = 1.25
"""Equipment is rated within this factor of its supply; a slip of √3 or 2 is well outside."""
_RATED_KINDS = ("load", "generator", "pvsystem", "storage", "indmach012")
_ROUNDING = 5e-6


def broken_limits(network: Network, v: Complex, limits: Limits) -> list[Notice]:
    """The buses that are outside the voltage range, and the elements above their rating."""
    volts, loading = voltages_of(network), loadings_of(network)
    sizes, loads = np.abs(volts.read(v)), np.abs(loading.read(v))
    low, high = limits.v_min_pu, limits.v_max_pu
    notices = []
    for code, measurement, values, past, noun, options, unit in (
        ("overvoltage", volts, sizes, sizes - high, "bus", f"above {high:g} pu", "{:.3f} pu"),
        ("undervoltage", volts, sizes, low - sizes, "bus", f"below {low:g} pu", "{:.3f} pu"),
        ("overload", loading, loads, loads - 1, "element", "above the normal rating", "{:.0%}"),
    ):
        if count := len(set(measurement.owner_of[past > _ROUNDING].tolist())):
            row = int(past.argmax())
            worst = f"{measurement.label(row)} at {unit.format(values[row])}"
            notices.append(Notice(code, f"{counted(count, noun)} {options}. The worst is {worst}."))
    return notices


def require_closed(feeder: Feeder) -> None:
    """With a fuse blown, the load behind it is dead, and the feeder only seems to be balanced."""
    for notice in feeder.warnings:
        if notice.code == "protection-operated":
            opened = notice.message.partition(" The results")[0]
            raise InputError(notice.code, f"{opened} Correct its rating, or disable it, first.")


def oddities(feeder: Feeder) -> list[Notice]:
    """What OpenDSS accepts without a word, and is seldom meant."""
    notices, dss = [], feeder.engine.dss
    if not (dss.Loads.Count() or any(each(dss, "indmach012"))):
        text = "The model has no load. The results are for an unloaded network."
        notices.append(Notice("no-load", text))
    if bypassed := _bypassed_regulators(feeder):
        text = (
            f"A closed conductor joins the input of {listing(bypassed)} to its output. A tap then "
            "drives current round that loop, and regulates nothing. Open the bypass."
        )
        notices.append(Notice("regulator-bypassed", text))
    wrong = {
        name: (kv, supply_kv)
        for name, kv, supply_kv in _ratings(feeder)
        if not 1 / _WRONG_RATING < kv / supply_kv < _WRONG_RATING
    }
    missing = {name: pair for name, pair in wrong.items() if math.isclose(pair[0], _DEFAULT_KV)}
    for code, found, what in (
        ("kv-missing", missing, f"no kV, or OpenDSS's default of {_DEFAULT_KV}"),
        ("kv-mismatch", {name: wrong[name] for name in wrong if name not in missing}, "a kV"),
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
