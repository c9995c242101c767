"""Taking over the model's own PVSystem, Storage and Generator elements as inverters."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ovua_feeder.devices.fleet import Replaced
from ovua_feeder.devices.inverter import Inverter, bus_name
from ovua_feeder.errors import InputError, Notice, counted, each_checked, listing, suggest
from ovua_feeder.grid.loading import kvar_limits
from ovua_feeder.grid.placement import place
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.model.syntax import is_yes
from ovua_feeder.results.notices import NotAdopted
from ovua_feeder.results.parts import Adoption
from ovua_feeder.results.warning_codes import Code

_CLASSES = {"pvsystem": "PVsystems", "storage": "Storages", "generator": "Generators"}
_CURRENT_LIMITED = 7
"""The Generator model that OpenDSS offers for inverters."""
_CONSTANT_POWER = 1
"""The default model of a PVSystem or Storage."""
_SAME_ENERGY = 1e-6
"""Of a battery's rating: the rounding of the engine's text for its kWh."""


@dataclass(frozen=True)
class Unit:
    """One generating element. `inverter` is None if it cannot be taken over."""

    replaced: Replaced
    kva: float
    inverter: Inverter | None
    three_phase: bool
    surely_an_inverter: bool
    claimed: bool = False
    """Whether a given inverter `replaces` it."""
    dropped: tuple[str, ...] = ()
    """Its settings that change what it delivers, and that an inverter here does not have."""

    def taken_by(self, mode: str) -> bool:
        """Under this choice of `--adopt`."""
        wanted = {
            "three-phase": self.three_phase,
            "inverters": self.surely_an_inverter,
            "all": True,
        }
        return self.claimed or (self.inverter is not None and wanted.get(mode, False))


def generation(dss: Any) -> Iterator[str]:
    """Make each enabled generating element active in turn, and yield its full name."""
    for kind, interface in _CLASSES.items():
        yield from (f"{kind}.{each.Name().lower()}" for each in getattr(dss, interface))


def present_output(dss: Any) -> complex:
    """kW + j·kvar out of the active element."""
    return -complex(*dss.CktElement.TotalPowers()[:2])


def read_units(dss: Any, network: Network) -> list[Unit]:
    """Every generating element, at its present output."""
    return [_unit(dss, network, element) for element in generation(dss)]


def claim(units: Sequence[Unit], given: Sequence[Inverter]) -> list[Unit]:
    """The units, with each that a given inverter `replaces` as that inverter at its own output."""
    by_name = {unit.replaced.element: unit for unit in units}

    def take(inverter: Inverter) -> None:
        where, element = inverter.origin or f'inverter "{inverter.name}"', inverter.replaces
        if (unit := by_name.get(element)) is None:
            problem = f"is no enabled PVSystem, Storage or Generator.{suggest(element, by_name)}"
        elif unit.inverter is None:
            problem = "cannot be taken over: it forms a grid, or lacks a rating or live nodes."
        elif unit.claimed:
            problem = "another inverter replaces already."
        elif unit.inverter.bus != inverter.bus:
            problem = f'is at "{unit.inverter.bus}", not at "{inverter.bus}".'
        else:
            own = replace(inverter, kw=unit.inverter.kw)
            by_name[element] = replace(unit, inverter=own, claimed=True)
            return
        raise InputError("bad-inverter", f'{where}: it replaces "{element}", which {problem}')

    each_checked(take, [each for each in given if each.replaces])
    return list(by_name.values())


def named(units: Sequence[Unit], taken_names: Iterable[str]) -> list[Inverter]:
    """Their inverters, each by its element's own name, with the class where that is not unique."""
    short = [unit.replaced.element.partition(".")[2] for unit in units]
    uses = Counter([*short, *map(str.casefold, taken_names)])
    return [
        unit.inverter
        if unit.claimed
        else replace(unit.inverter, name=name if uses[name] == 1 else unit.replaced.element)
        for unit, name in zip(units, short, strict=True)
        if unit.inverter is not None
    ]


def account(units: Sequence[Unit], mode: str) -> tuple[Adoption, list[Notice]]:
    """What was taken over and what was left, as figures and as warnings."""
    taken = [unit for unit in units if unit.taken_by(mode)]
    left = [unit for unit in units if not unit.taken_by(mode)]
    figures = Adoption(
        mode=mode,
        taken_units=len(taken),
        taken_kva=float(sum(unit.kva for unit in taken)),
        left_units=len(left),
        left_kva=float(sum(unit.kva for unit in left)),
    )
    notices = []
    if taken:
        text = f"Took over {_described(taken)} of the model's own, at their present output."
        if any(unit.three_phase for unit in taken):
            text += (
                " Three-phase units now give balanced current, so the VUF before can differ from "
                "the model's own."
            )
        notices.append(Notice(Code.ADOPTED, text))
    if assumed := [unit for unit in taken if not unit.surely_an_inverter]:
        text = (
            f"Each Generator is assumed to be an inverter: {_described(assumed)}. A diesel set or "
            "other machine cannot give this support: --adopt inverters leaves them alone."
        )
        notices.append(Notice(Code.GENERATOR_AS_INVERTER, text))
    if changed := [unit for unit in taken if unit.dropped]:
        shown = (f"{unit.replaced.element} ({' '.join(unit.dropped)})" for unit in changed)
        text = (
            "A unit that is taken over holds its present power within its rated current, and "
            f"these settings no longer act: {listing(shown, 3)}."
        )
        notices.append(Notice(Code.SETTINGS_DROPPED, text))
    sentences = []
    if could := [unit for unit in left if unit.inverter is not None]:
        flag = "inverters" if all(unit.surely_an_inverter for unit in [*could, *taken]) else "all"
        sentences.append(
            f"Left {_described(could)} as the model has them: --adopt {flag} takes them over."
        )
    if unfit := [unit for unit in left if unit.inverter is None]:
        sentences.append(
            f"Left {_described(unfit)}, which form a grid, feed two of three phases, or lack a "
            "rating or live nodes."
        )
    if sentences:
        notices.append(NotAdopted(" ".join(sentences)))
    return figures, notices


def _described(units: Sequence[Unit]) -> str:
    names = listing((unit.replaced.element for unit in units), 3)
    return f"{counted(len(units), 'unit')} ({sum(unit.kva for unit in units):,.6g} kVA: {names})"


def _unit(dss: Any, network: Network, element: str) -> Unit:
    value, kind = dss.Properties.Value, element.partition(".")[0]
    kva, output = float(value("kva")), present_output(dss)
    three_phase = dss.CktElement.NumPhases() == 3
    machine, storing = kind == "generator", kind == "storage"
    limits = kvar_limits.of_generator(dss) if machine else kvar_limits.of_inverter(dss, storing)
    replaced = Replaced(element, output, limits)
    if not machine:
        replaced = replaced._replace(watts_first=is_yes(value("wattpriority")))
    if storing:
        charge_kw, discharge_kw = _battery_limits(dss)
        replaced = replaced._replace(charge_kw=charge_kw, discharge_kw=discharge_kw)
    dropped = () if machine else tuple(_dropped_settings(dss, storing))
    surely = not machine or int(value("model")) == _CURRENT_LIMITED
    site = bus_name(dss.CktElement.BusNames()[0])
    if not three_phase:  # A unit of two phases is a split-phase one, across the first two nodes.
        site += "".join(f".{number}" for number in dss.CktElement.NodeOrder()[:2])
    try:
        inverter = Inverter(
            site,
            kva,
            kw=0.0 if storing else max(output.real, 0.0),
            storage_kw=float(value("kwrated")) if storing else 0.0,
            origin=element,
        )
        outlet = place(inverter, network).outlet
    except InputError:
        return Unit(replaced, max(kva, 0.0), None, three_phase, surely)
    forms_grid = not machine and value("controlmode") == "GFM"
    # A unit of two phases gives each its own current. Only on the halves of one winding are those
    # the single current that an inverter between them would give.
    traced = {network.wiring.phase[node] for node in (*outlet.lines, outlet.neutral or 0)}
    two_currents = dss.CktElement.NumPhases() == 2 and len(traced) > 1
    fits = not (forms_grid or two_currents)
    return Unit(replaced, kva, inverter if fits else None, three_phase, surely, dropped=dropped)


def _battery_limits(dss: Any) -> tuple[float, float]:
    """The kW that the active Storage takes if told to charge, and gives if told to discharge."""

    def number(name: str) -> float:
        return float(dss.Properties.Value(name))

    rated_kw, rated_kwh, stored_kwh = number("kwrated"), number("kwhrated"), number("kwhstored")
    most_kw = min(number("kva"), rated_kw * number("%kwrated") / 100)
    charge_kw = min(most_kw, rated_kw * number("%charge") / 100)
    discharge_kw = min(most_kw, rated_kw * number("%discharge") / 100)
    if stored_kwh >= rated_kwh * (1 - _SAME_ENERGY):
        charge_kw = 0.0
    if stored_kwh <= rated_kwh * (number("%reserve") / 100 + _SAME_ENERGY):
        discharge_kw = 0.0
    return max(charge_kw, 0.0), max(discharge_kw, 0.0)


def _dropped_settings(dss: Any, storing: bool) -> Iterator[str]:
    """Of the active PVSystem or Storage. The settings for its dynamics act in no power flow."""
    value = dss.Properties.Value
    if int(value("model")) != _CONSTANT_POWER:
        yield f"Model={value('model')}"
    yield from (f"{name}=yes" for name in ("LimitCurrent", "PFPriority") if is_yes(value(name)))
    if storing:  # A PVSystem's act on the sunshine, and so are in its present output.
        yield from (f"{name}={value(name)}" for name in ("%CutIn", "%CutOut") if float(value(name)))
