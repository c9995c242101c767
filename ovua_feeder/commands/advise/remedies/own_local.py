"""Fixed settings in the model's own inverters, or volt-var if all are single-phase."""

from collections.abc import Iterator

from ovua_feeder import strategies
from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.tune import sheet
from ovua_feeder.commands.tune.run import choose_settings
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.errors import counted
from ovua_feeder.inputs.options import TuningOptions
from ovua_feeder.judge.operating_points import OperatingPoints
from ovua_feeder.judge.plan import Plan, Support

RANK = 30

_TUNING = TuningOptions(points=4)
"""Enough to show whether fixed settings can do it. `ovua tune` gives the ones to install."""


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    own, adopt, options = diagnosis.own_inverters(), diagnosis.asked.adopt, diagnosis.options
    if not any(unit.three_phase for unit in own):
        yield Proposal(
            Plan(adopt=adopt, support=Support(strategies.find("volt-var"))),
            f"turn on volt-var in the model's {counted(len(own), 'single-phase inverter')}",
            {"setting": len(own)},
        )
        return
    feeder = diagnosis.at(diagnosis.inputs.point, adopt)
    fleet = feeder.fleet
    points = OperatingPoints(feeder, options.monitor, _TUNING.points, _TUNING.seed)
    found = choose_settings(points, options, _TUNING, heartbeat)
    yield Proposal(
        Plan(inverters=found.inverters, support=Support(strategies.find("local"))),
        f"give fixed settings to the model's {counted(len(own), 'inverter')}",
        {"setting": len(own)},
        tables={
            "inverters": sheet.inverter_table(found.inverters),
            "settings": sheet.settings_sheet(fleet, found.inverters, found.best.flows, []),
        },
    )
