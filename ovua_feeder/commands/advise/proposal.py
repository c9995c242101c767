"""A remedy's plan with what it takes, and what the judge makes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ovua_feeder.errors import Notice
from ovua_feeder.judge.conditions import Conditions
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import Plan
from ovua_feeder.limits._extremes import Violation


@dataclass(frozen=True)
class Proposal:
    plan: Plan
    what: str
    """What to do, as it follows "the least work is to"."""
    work: Mapping[str, float]
    """How much it takes of each item of `WORK`, in options.py."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Those that a crew needs, for the remedy's folder."""
    warnings: Sequence[Notice] = ()
    also_under: Conditions | None = None
    """Conditions beyond the model's own in which it must add no violation."""


@dataclass(frozen=True)
class Judged:
    """A proposal over every step, with the controls acting."""

    proposal: Proposal
    outcome: Outcome
    added: Sequence[Violation]
    """The violations that are new or worse."""
    ruled_out: str | None
    """Why it must not be recommended, whatever VUF it gives."""

    @property
    def is_enough(self) -> bool:
        return self.outcome.meets_vuf_limit and not self.ruled_out
