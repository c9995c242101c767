"""Set-points that are sent to the model's own inverters."""

from collections.abc import Iterator

from ovua_feeder import strategies
from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.errors import counted
from ovua_feeder.judge.plan import Plan, Support

RANK = 40


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    count = len(diagnosis.own_inverters())
    yield Proposal(
        Plan(adopt=diagnosis.asked.adopt, support=Support(strategies.find("coordinated"))),
        f"dispatch the model's {counted(count, 'inverter')}",
        {"link": count},
    )
