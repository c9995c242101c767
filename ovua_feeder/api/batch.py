"""What `sweep` and `hosting` share: many items, in parallel, into a ledger that can be resumed."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ovua_feeder.api import when
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of, fleet_rows
from ovua_feeder.api.options import described
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.options import StudyOptions, strategy_name
from ovua_feeder.runner.batch import Failure, run_batch
from ovua_feeder.runner.by_name import run_named
from ovua_feeder.storage.ledger import FILE_NAME, Ledger

if TYPE_CHECKING:
    import pandas as pd

_FIRST_OPTIONS = ("strategy", "monitor", "limits", "controls", "vuf_limit", "voltage_range")
"""The dispatch options that stored batches hold even at their defaults. Never add to them."""

LATER_OPTIONS: dict[str, Any] = {}
"""Each option added since the first release, with the value at which a batch runs as it did
without it. At that value it is no part of the identity. Those of `StudyOptions` need no entry
while that value is their default, nor does one for which it is None."""

_NO_SUCH_PLACE = ("dead-bus", "missing-phase", "not-three-phase")
"""The errors that a correction can bring upon a bus, site or fault that was accepted before."""

Key = tuple[Any, ...]


class Item(Protocol):
    """One piece of work, which gives a row for each of its strategies."""

    @property
    def strategies(self) -> tuple[str, ...]: ...

    def row(self, strategy: str, status: str, **figures: Any) -> dict[str, Any]: ...


T = TypeVar("T", bound=Item)


@dataclass(frozen=True)
class Batch:
    """`arguments` follow the subject in the call of the study's `Handler`."""

    call: Call
    arguments: tuple[object, ...]
    jobs: int | None
    scheduler: str | None
    progress: Progress | None

    def fill(self, ledger: Ledger, items: Iterable[T], done: int, total: int) -> None:
        """Add every item's rows as they finish. `done` and `total` count rows."""
        if done == total:
            return
        setup = partial(run_named, self.call.module, "Handler", self.call.inputs, *self.arguments)
        groups = run_batch(
            setup, items, jobs=self.jobs, scheduler=self.scheduler, first=self.call.worker
        )
        with closing(groups):
            for group in groups:
                rows = [row for item, outcome in group for row in _rows(item, outcome)]
                ledger.add(rows)
                done += len(rows)
                if self.progress is not None:
                    self.progress(done, total)


def identity_of(call: Call, settings: StudyOptions, options: Mapping[str, Any]) -> dict[str, Any]:
    """What must be the same for a run to continue an earlier one."""
    defaults = {k: v for k, v in described(StudyOptions()).items() if k not in _FIRST_OPTIONS}
    defaults |= LATER_OPTIONS
    own = {
        strategy_name(each): _fingerprint(each) for each in settings.strategies if callable(each)
    }
    return {
        "feeder": call.inputs.model.digest,
        "fleet": digest_of(fleet_rows(call.inputs)),
        **{k: v for k, v in options.items() if k not in defaults or v != defaults[k]},
        **when.identity(call.points),
        **({"own strategies": own} if own else {}),
    }


def take_stock(ledger: Ledger, places: Iterable[Key], revision: int, recompute: bool) -> set[Key]:
    """The keys of the stored rows that stand. With `recompute`, those of `revision` alone do.

    `places` are the run's sites or faults in order, each a row's key less its strategy. Stored
    rows are numbered by them afresh. A row whose place has gone is kept, with no number.
    """
    numbers = {place: number for number, place in enumerate(places)} if len(ledger) else {}
    kept, moved, newest = set(), {}, revision
    for key, was, computed_by in ledger.scan("number", "method_revision"):
        newest = max(newest, computed_by)
        if (number := numbers.get(key[:-1])) != was:
            moved[key] = number
        if number is not None and not (recompute and computed_by < revision):
            kept.add(key)
    if newest > revision:
        raise InputError(
            "results-too-new",
            f"{ledger.path} has rows from revision {newest} of the method, and this ovua has "
            f"revision {revision}. Upgrade ovua, or choose another folder.",
        )
    ledger.update("number", moved)
    return kept


def rows_of(ledger: Ledger) -> "tuple[pd.DataFrame, pd.DataFrame]":
    """The run's rows in order, and the obsolete ones: those whose site or fault has gone."""
    rows = ledger.frame(order_by=["number"])
    gone = rows["number"].isna()
    if not gone.any():
        return rows, rows[gone]
    return rows[~gone].reset_index(drop=True), rows[gone]


def worst_estimates(rows: "pd.DataFrame", column: str, count: int) -> list[dict[Any, Any]]:
    """Enough of each strategy's highest estimates that `count` of its rows are then solved."""
    chosen = []
    for _, own in rows.groupby("strategy"):
        wanted = max(count - int((own["status"] == "solved").sum()), 0)
        chosen += own[own["status"] == "estimated"].nlargest(wanted, column).to_dict("records")
    return chosen


def excuse_on_resuming(call: Call, error: InputError) -> None:
    """Make a warning of a named place that is not there, if a batch was begun; else raise it.

    Taking the place off the list would make another run of it, so the batch could never finish.
    """
    if error.code not in _NO_SUCH_PLACE or call.out is None or not (call.out / FILE_NAME).exists():
        raise error
    call.tell([Notice(Code.PLACE_GONE, f"{error.message} The batch goes on without it.")])


def _rows(item: Item, outcome: Any) -> list[dict[str, Any]]:
    if isinstance(outcome, Failure):
        return [item.row(name, "failed", message=outcome.message) for name in item.strategies]
    return list(outcome)


def _fingerprint(function: Callable[..., Any]) -> str | None:
    """Of the function's own text, where Python has it; what it calls or closes over is not seen."""
    try:
        return digest_of(inspect.getsource(function))
    except (OSError, TypeError):
        return None
