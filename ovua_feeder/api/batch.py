"""The one resumable batch: many items, in parallel, into a database of typed rows."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar, get_args, get_type_hints

from ovua_feeder.api import when
from ovua_feeder.api.batch_rows import BatchRows
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of, fleet_rows
from ovua_feeder.api.request import Request
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.options import strategy_name
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.runner.batch import Failure, run_batch
from ovua_feeder.runner.by_name import run_named
from ovua_feeder.runner.worker import Worker
from ovua_feeder.storage.ledger import FILE_NAME, Amend, Ledger

if TYPE_CHECKING:
    import pandas as pd

_FIRST_OPTIONS = (
    *("strategy", "monitor", "limits", "controls", "vuf_limit", "voltage_range"),
    *("screen", "dynamic", "buses", "faults", "ohms"),
    *("criteria", "load_scale", "max_kw", "pf", "max_loading", "max_deviation"),
)
"""Those that stored batches hold even at their defaults. Never add to them."""

LATER_OPTIONS: dict[str, Any] = {}
"""Any other option is no part of the identity while it is at its default. Here is, for one whose
default changes a batch's rows, the value at which a batch runs as it did without the option."""

_NO_SUCH_PLACE = ("dead-bus", "missing-phase", "not-three-phase")
"""The errors that a correction can bring upon a bus, site or fault that was accepted before."""

Key = tuple[Any, ...]
T = TypeVar("T")


class Row(Protocol):
    """A dataclass whose fields are the database's columns, in order.

    Each is a `str`, `float` or `int`, or may be None. Two are `status` and `method_revision`.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    TABLE: ClassVar[str]
    KEY: ClassVar[tuple[str, ...]]


class Item(Protocol):
    """A site or fault, with a row for each of `strategies`.

    It is built as `Item(number, *place, strategies, screen)`, where the place and a strategy make
    up a row's key. Those rows have the columns `number`, `strategy` and `message` too.
    """

    @property
    def strategies(self) -> tuple[str, ...]: ...

    def row(self, strategy: str, status: str, message: str | None = None) -> Row: ...


@dataclass(frozen=True)
class Workers:
    """Each process builds `Handler(*arguments)` of a command's `run.py`, and calls it on items."""

    command: str
    arguments: tuple[object, ...]
    jobs: int | None
    scheduler: str | None
    progress: Progress | None
    first: Worker | None = None

    @classmethod
    def of(cls, call: Call, request: Request, *arguments: object) -> Self:
        """Those of a call on one feeder. The handler gets its inputs and settings first."""
        arguments = (call.inputs, request.settings, *arguments)
        how = (request["jobs"], request["scheduler"], request["progress"])
        return cls(call.command, arguments, *how, call.worker)


class Batch:
    """A context manager that holds the database. See `Ledger` for `identity` and `amend`.

    `run` does all of a batch that compares strategies at many places. One with a rule of its own
    for which stored rows stand calls `fill` instead.
    """

    def __init__(
        self,
        kind: type[Row],
        folder: Path | None,
        identity: Mapping[str, Any],
        workers: Workers,
        amend: Amend | None = None,
    ) -> None:
        types = get_type_hints(kind)
        columns = {
            it.name: (get_args(types[it.name]) or [types[it.name]])[0] for it in fields(kind)
        }
        self._columns, self._place, self._workers = list(columns), list(kind.KEY[:-1]), workers
        self._done = self._total = 0
        self.ledger = Ledger(folder, kind.TABLE, columns, kind.KEY, identity, amend)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.ledger.__exit__()

    def run(
        self,
        request: Request,
        item: Callable[..., Item],
        places: Iterable[Key],
        corrections: Mapping[int, str],
        severity: "Callable[[pd.DataFrame], pd.Series[float]]",
    ) -> BatchRows:
        """Do what is missing, and then solve each strategy's estimates of highest `severity`.

        `places` is read several times, so it is no iterator. `corrections` has what each revision
        of the method corrected. The request has `strategy`, `recompute`, `screen` and
        `verify_worst`.
        """
        strategies = [strategy_name(choice) for choice in request.settings.strategies]
        recompute, screen = request["recompute"], request["screen"]
        kept = self._take_stock(places, max(corrections), recompute)
        # A row that a power flow has verified never returns to an estimate.
        statuses = self.ledger.scan("status") if screen and recompute else ()
        verified = {key for key, status in statuses if status == "solved"}

        def missing() -> Iterator[Item]:
            for number, place in enumerate(places):
                left = [name for name in strategies if (*place, name) not in kept]
                solved = tuple(name for name in left if not screen or (*place, name) in verified)
                if solved:
                    yield item(number, *place, solved, False)
                if estimated := tuple(name for name in left if name not in solved):
                    yield item(number, *place, estimated, True)

        self.fill(missing(), _rows_of, len(strategies) * sum(1 for _ in places), done=len(kept))
        if count := request["verify_worst"]:
            rows = self._sorted_rows()[0]
            worst = _worst_estimates(rows.assign(severity=severity(rows)), count)
            items = [
                item(row["number"], *(row[it] for it in self._place), (row["strategy"],), False)
                for row in worst
            ]
            self.fill(items, _rows_of, len(items))
        rows, obsolete = self._sorted_rows()
        resumed = dict.fromkeys(strategies, 0) | Counter(key[-1] for key in kept)
        return BatchRows(rows, resumed, corrections, obsolete)

    def fill(
        self,
        items: Iterable[T],
        rows_of: Callable[[T, Any], Iterable[Row]],
        total: int,
        done: int = 0,
    ) -> None:
        """Store each item's rows as it finishes. `total` and `done` count rows.

        `rows_of` is given the item, and the handler's answer or a `Failure`.
        """
        self._done, self._total, workers = done, total, self._workers
        if done == total:
            return
        setup = partial(run_named, f"commands.{workers.command}.run", "Handler", *workers.arguments)
        groups = run_batch(
            setup, items, jobs=workers.jobs, scheduler=workers.scheduler, first=workers.first
        )
        with closing(groups):
            for group in groups:
                self.keep([row for each, answer in group for row in rows_of(each, answer)])

    def keep(self, rows: Sequence[Row], resumed: int = 0) -> None:
        """Store rows and report the progress, to which some `resumed` rows may add."""
        self.ledger.add({name: getattr(row, name) for name in self._columns} for row in rows)
        self._done += len(rows) + resumed
        if self._workers.progress is not None:
            self._workers.progress(self._done, self._total)

    def _take_stock(self, places: Iterable[Key], revision: int, recompute: bool) -> set[Key]:
        """The keys of the stored rows that stand. With `recompute`, those of `revision` alone do.

        Stored rows are numbered afresh. One whose place has gone is kept, with no number.
        """
        ledger = self.ledger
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

    def _sorted_rows(self) -> "tuple[pd.DataFrame, list[str]]":
        """The rows in order, and the place of each obsolete one, as the user would write it."""
        rows = self.ledger.frame(order_by=["number"])
        gone = rows["number"].isna()
        obsolete = [
            ":".join(f"{part:g}" if isinstance(part, float) else part for part in place)
            for place in rows.loc[gone, self._place].itertuples(index=False)
        ]
        return rows[~gone].reset_index(drop=True) if obsolete else rows, obsolete


def identity_of(
    call: Call, request: Request, base: Record[Any], listed: Mapping[str, Any]
) -> dict[str, Any]:
    """What must be the same for a run to continue an earlier one.

    `base` is the record of the feeder, and `listed` stands for the places that a table lists.
    """
    options = call.completed({**request.identifying, **listed}, base)
    defaults = Request(request.options, {}).identifying
    defaults = {k: v for k, v in defaults.items() if k not in _FIRST_OPTIONS} | LATER_OPTIONS
    own = {
        strategy_name(each): _fingerprint(each)
        for each in request.settings.strategies
        if callable(each)
    }
    return {
        "feeder": call.inputs.model.digest,
        "fleet": digest_of(fleet_rows(call.inputs)),
        **{k: v for k, v in options.items() if k not in defaults or v != defaults[k]},
        **when.identity(call.points),
        **({"own strategies": own} if own else {}),
    }


def excuse_on_resuming(call: Call, error: InputError) -> None:
    """Make a warning of a named place that is not there, if a batch was begun; else raise it.

    Taking the place off the list would make another run of it, so the batch could never finish.
    """
    if error.code not in _NO_SUCH_PLACE or call.out is None or not (call.out / FILE_NAME).exists():
        raise error
    call.tell([Notice(Code.PLACE_GONE, f"{error.message} The batch goes on without it.")])


def _rows_of(item: Item, answer: list[Row] | Failure) -> list[Row]:
    if isinstance(answer, Failure):
        return [item.row(name, "failed", answer.message) for name in item.strategies]
    return answer


def _worst_estimates(rows: "pd.DataFrame", count: int) -> list[dict[Any, Any]]:
    """Enough of each strategy's worst estimates that `count` of its rows are then solved."""
    chosen = []
    for _, own in rows.groupby("strategy"):
        wanted = max(count - int((own["status"] == "solved").sum()), 0)
        chosen += own[own["status"] == "estimated"].nlargest(wanted, "severity").to_dict("records")
    return sorted(chosen, key=lambda row: row["number"])


def _fingerprint(function: Callable[..., Any]) -> str | None:
    """Of the function's own text, where Python has it; what it calls or closes over is not seen."""
    try:
        return digest_of(inspect.getsource(function))
    except (OSError, TypeError):
        return None
