"""Taking over the model's own three-phase PVSystem, Storage and Generator elements."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ovua_feeder.devices.fleet import Member
from ovua_feeder.devices.inverter import Inverter, bus_name
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.placement import place
from ovua_feeder.grid.wiring.buses import Buses

_CLASSES = {"pvsystem": "PVsystems", "storage": "Storages", "generator": "Generators"}


def generation(dss: Any) -> Iterator[str]:
    """Make each enabled generating element active in turn, and yield its full name."""
    for kind, interface in _CLASSES.items():
        yield from (f"{kind}.{each.Name().lower()}" for each in getattr(dss, interface))


def present_output(dss: Any) -> complex:
    """kW + j·kvar out of the active element."""
    return -complex(*dss.CktElement.TotalPowers()[:2])


def adoptable(dss: Any, buses: Buses) -> tuple[list[Member], list[Notice]]:
    """The elements as inverters at their present output, and notices that list them."""
    found, passed = [], []
    for element in generation(dss):
        bus = bus_name(dss.CktElement.BusNames()[0])
        kva = float(dss.Properties.Value("kva"))
        if dss.CktElement.NumPhases() != 3:
            continue
        forms_grid = (
            not element.startswith("generator.") and dss.Properties.Value("controlmode") == "GFM"
        )
        if forms_grid or not buses.three_phase[buses.index[bus]] or kva <= 0:
            passed.append(element)
            continue
        storing = element.startswith("storage.")
        storage_kw = float(dss.Properties.Value("kwrated")) if storing else 0.0
        output = present_output(dss)
        kw = 0.0 if storing else max(output.real, 0.0)
        found.append((element, bus, kva, kw, storage_kw, output))

    uses = Counter(element.partition(".")[2] for element, *_ in found)
    members = []
    for element, bus, kva, kw, storage_kw, output in found:
        short = element.partition(".")[2]
        name = short if uses[short] == 1 else element
        inverter = Inverter(bus, kva, name=name, kw=kw, storage_kw=storage_kw, origin=element)
        members.append(place(inverter, buses)._replace(element=element, kva_out=output))

    notices = []
    if members:
        names = listing((member.element for member in members), most=20)
        text = (
            f"Took over the model's own generation at its present output: {names}. "
            "They now give balanced current, so the VUF before can differ from the model's own."
        )
        notices.append(Notice("adopted", text))
    if passed:
        text = (
            "Not taken over, since they form a grid or lack a live three-phase bus or a rating: "
            f"{listing(passed)}."
        )
        notices.append(Notice("not-adopted", text))
    return members, notices
