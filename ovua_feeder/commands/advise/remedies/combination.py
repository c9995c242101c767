"""Phase moves that fall short, and then the model's own inverters or new ones."""

from collections.abc import Iterator
from dataclasses import replace

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.advise.remedies import new_inverters, own_dispatch
from ovua_feeder.errors import InputError

RANK = 60


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    moved = diagnosis.best.get("phase-moves")
    if moved is None or moved.ruled_out:
        raise InputError("no-gain", "There is no phase move to combine inverters with.")
    if moved.is_enough:
        raise InputError("not-needed", "Phase moves meet the limit by themselves.")
    moves, rest = moved.proposal, diagnosis.after(moved.proposal.plan)
    failures = []
    for remedy in (own_dispatch, new_inverters):
        try:
            for support in remedy.proposals(rest):
                yield Proposal(
                    replace(support.plan, edits=moves.plan.edits),
                    f"{moves.what}, and {support.what}",
                    {**moves.work, **support.work},
                    {**moves.tables, **support.tables},
                    moves.files,
                    moves.warnings,
                )
                rest.last = diagnosis.last
        except InputError as failure:
            failures.append(failure)
    if len(failures) == 2:
        raise failures[-1]
