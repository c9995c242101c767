"""The figures of a feeder and its fleet, which several commands print."""

from collections.abc import Sequence

from ovua_feeder.common.wording import existing_problem
from ovua_feeder.errors import listing
from ovua_feeder.report.sections import fleet
from ovua_feeder.results.dispatch import DispatchRun
from ovua_feeder.results.parts import ExistingProblem, ListedInverter

from . import screen


def print_states(run: DispatchRun) -> None:
    """The feeder before, in service, and with the controls frozen if that differs."""
    from ovua_feeder.commands.study import tables

    screen.show(tables.one_run(run))


def print_taps(run: DispatchRun) -> None:
    """List the regulators, where they were free to move."""
    from ovua_feeder.commands.study import tables

    if run.controls != "frozen":
        title = "Taps to set and hold" if run.controls == "optimise" else "Taps at rest"
        screen.show(tables.taps(run).without("step_after_controls"), title)


def print_existing(problems: Sequence[ExistingProblem]) -> None:
    """The worst few of each kind. `--json` and the report have the rest."""
    for limit in dict.fromkeys(each.limit for each in problems):
        words = (existing_problem(limit, it.name, it.value) for it in problems if it.limit == limit)
        screen.line(f"Existing problems ({limit}): {listing(dict.fromkeys(words), 3)}.")


def print_summary(title: str, inverters: Sequence[ListedInverter]) -> bool:
    """Summarise the fleet by connection and phase if it is too large to list, and say if so."""
    if fleet.is_large(inverters):
        screen.show(fleet.summary_table(inverters), f"{title} (--json lists every unit)")
    return fleet.is_large(inverters)
