"""New inverters: sized for the worst hour, and added to wherever another hour is left too high."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ovua_feeder import strategies
from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.size.run import least_fleet, table_of_fleet
from ovua_feeder.commands.size.trials import Fleet
from ovua_feeder.errors import InputError, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import SizingOptions, StudyOptions
from ovua_feeder.judge.plan import Plan, Support

RANK = 50

_MOST_SITES = 8
"""More than this is a programme, and no remedy to set beside a morning's work."""
_MOST_ADDITIONS = 5
"""Each costs a run through every step. Few feeders have more different worst hours than this."""
_GROWTH = 1.15
"""Of a fleet that suffices at an hour by itself, and not from the taps that its own day leaves."""


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    fleet = _sized(diagnosis.at(diagnosis.worst), diagnosis.options)
    yield _proposal(fleet)
    sized_at = {diagnosis.worst.hours}
    for _ in range(_MOST_ADDITIONS):
        if diagnosis.last is None or (outcome := diagnosis.last.outcome).meets_vuf_limit:
            return
        if (hours := outcome.vuf.when.hours) is None:
            return
        larger = fleet
        if hours not in sized_at:
            sized_at.add(hours)
            with suppress(InputError):
                larger = _merged(fleet, _sized(diagnosis.at_hour(hours), diagnosis.options))
        if larger == fleet:
            larger = tuple(replace(each, kva=math.ceil(_GROWTH * each.kva)) for each in fleet)
        yield _proposal(fleet := larger)


def _sized(feeder: Feeder, options: StudyOptions) -> Fleet:
    asked = SizingOptions(options.limits.vuf_pct, max_sites=_MOST_SITES, brief=True)
    return least_fleet(feeder, options, asked)


def _merged(one: Fleet, other: Fleet) -> Fleet:
    """At each site, the larger inverter."""
    return tuple({it.bus: it for it in sorted((*one, *other), key=lambda it: it.kva)}.values())


def _proposal(fleet: Fleet) -> Proposal:
    sites = listing(f"{each.kva:,.0f} kVA at {each.bus}" for each in fleet)
    return Proposal(
        Plan(inverters=fleet, support=Support(strategies.find("coordinated"))),
        f"add and dispatch {counted(len(fleet), 'inverter')} ({sites})",
        {"kva": sum(each.kva for each in fleet), "link": len(fleet)},
        tables={"inverters": table_of_fleet(fleet)},
    )
