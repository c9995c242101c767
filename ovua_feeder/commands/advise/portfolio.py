"""`advise` on many feeders: a batch with one row, and one result folder, for each."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ovua_feeder.api import remarks
from ovua_feeder.api.argument_types import Where
from ovua_feeder.api.batch import Batch, Workers
from ovua_feeder.api.call import Call, flag_words, signed
from ovua_feeder.api.inputs import digest_of, read_inputs
from ovua_feeder.api.presentation import Presentation, asked, can_be_placed, with_coordinates_of
from ovua_feeder.api.results import typed
from ovua_feeder.api.when import When
from ovua_feeder.commands.advise.call import AdviceResult
from ovua_feeder.commands.advise.ranking import REVISION, FeederRow, map_of, ranked, row_of
from ovua_feeder.commands.advise.summary import AdviceSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.common.shell import command_line
from ovua_feeder.errors import InputError, OvuaError
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.results.record import Record
from ovua_feeder.runner.batch import Failure
from ovua_feeder.storage.folder import check_target, read_folder, target, write_folder


@dataclass
class Portfolio:
    """A feeder is done again if it failed, its model has changed or its folder is not whole."""

    feeders: Sequence[Where]
    settings: StudyOptions
    plan: AdviceOptions
    options: Mapping[str, Any]
    when: When
    out: Where | None
    report: bool

    def run(
        self, jobs: int | None, scheduler: str | None, progress: Progress | None
    ) -> AdviceResult:
        self._folder = None if self.out is None else target(self.out).absolute()
        self._shown = asked(self.report)
        names = list(dict.fromkeys(os.fspath(each) for each in self.feeders))
        if self._folder is not None:
            check_target(self._folder, names=["feeders.csv", *self._shown.names])
            check_target(self._folder / "feeders")
            if self._shown.needs_buses:
                self._require_a_map(names)
        self._maps: dict[str, dict[str, pd.DataFrame]] = {}
        self._matched: set[str] = set()
        self.options = {**self.options, "load_scale": self.when.described()["load_scale"]}
        self._resumed = 0
        workers = Workers("advise", (self.settings, self.plan), jobs, scheduler, progress)
        with Batch(FeederRow, self._folder, self.options, workers) as batch:
            batch.fill(self._missing(names, batch), self._rows, len(names))
            rows = batch.ledger.frame()
        rows = rows[rows["feeder"].isin(names)]
        unmatched = [each for each in self.plan.excluded if each not in self._matched]
        record: Record[Any] = ranked(rows, self.settings.limits.vuf_pct, self._resumed, unmatched)
        tables, maps = dict(record.tables), [self._maps[it] for it in names if it in self._maps]
        for key in maps[0] if maps else ():
            tables[key] = pd.concat([each[key] for each in maps], ignore_index=True)
        summary = replace(
            record.summary,
            date=date.today().isoformat(),
            options=self.options,
            reproduce=command_line(["ovua", "advise", *names, *flag_words(self.options)]),
        )
        record = remarks.added_to(replace(record, summary=summary, tables=tables))
        if self._folder is not None:
            record = self._shown.saved(record, self._folder)
        return AdviceResult(record)

    def _require_a_map(self, names: Sequence[str]) -> None:
        """Load one feeder after another until one can be mapped as was asked, or else refuse."""
        unmapped, unread = list[OvuaError](), list[OvuaError]()
        for name in names:
            try:
                with Call("advise", name, (), None, False, when=self.when) as call:
                    record = call.buses()
            except OvuaError as error:
                unread.append(error)
                continue
            buses = record.tables["map_buses"].assign(feeder=name)
            try:
                self._shown.check_buses(replace(record, tables={"map_buses": buses}))
            except InputError as error:
                unmapped.append(error)
            else:
                return
        # A feeder that got as far as its coordinates says most about what is wrong.
        raise min(unmapped, key=lambda error: error.code == "bad-table") if unmapped else unread[0]

    def _missing(self, names: Sequence[str], batch: Batch) -> Iterator[tuple[str, FeederInputs]]:
        stored = {
            name: tuple(rest)
            for (name,), *rest in batch.ledger.scan("status", "model_sha256", "method_revision")
        }
        for name in names:
            try:
                inputs = read_inputs(name, ())
            except InputError as error:
                batch.keep([FeederRow(feeder=name, status="failed", message=error.message)])
                continue
            done = stored.get(name) == ("solved", inputs.model.digest, REVISION)
            if done and self._resume(name, inputs):
                self._resumed += 1
                batch.keep([], resumed=1)
            else:
                yield name, replace(inputs, point=OperatingPoint(self.when.load_scales[0]))

    def _rows(
        self, item: tuple[str, FeederInputs], outcome: Record[AdviceSummary] | Failure
    ) -> list[FeederRow]:
        name, inputs = item
        if isinstance(outcome, Failure):
            return [FeederRow(feeder=name, status="failed", message=outcome.message)]
        # Alone, a feeder would refuse the names of --exclude that it lacks.
        options = {**self.options, "exclude": list(outcome.summary.excluded) or None}
        words = ["ovua", "advise", name, *flag_words(options)]
        advice = signed(outcome, name, inputs, options, words)
        self._hand_on(name, advice)
        folder = None if self._folder is None else _folder_of(name)
        row = row_of(name, advice.summary)
        return [replace(row, model_sha256=inputs.model.digest, folder=folder)]

    def _resume(self, name: str, inputs: FeederInputs) -> bool:
        """Take up a feeder's stored advice, if its folder is still whole."""
        if self._folder is None:
            return False
        try:
            stored = typed(read_folder(self._folder / _folder_of(name)))
        except InputError:
            return False
        self._hand_on(
            name, with_coordinates_of(stored, inputs.model, Path(name).expanduser()), stored
        )
        return True

    def _hand_on(
        self, name: str, record: Record[AdviceSummary], stored: Record | None = None
    ) -> None:
        """Keep what the ranking needs of one feeder, and write its folder if that would change."""
        advice = self._shown.applied(record, alone=False)
        if self._shown.title:  # It is that of the ranking, and each feeder keeps its own name.
            advice = advice.amended(title=None)
        self._maps[name] = map_of(name, advice)
        self._matched.update(advice.summary.excluded)
        if self._folder is None:
            return
        buses = advice.tables["map_buses"]
        mapped = self._shown.geojson and can_be_placed(buses, self._shown.crs) > 0
        if mapped or stored is None or not buses.equals(stored.tables["map_buses"]):
            files = Presentation(self.report, geojson=mapped).files(advice)
            write_folder(self._folder / _folder_of(name), advice.stored, files)


def _folder_of(name: str) -> str:
    """Most models are called Master.dss, so the name has their folder too, and a hash."""
    path = Path(name)
    words = re.sub(r"[^a-z0-9]+", "-", f"{path.parent.name} {path.stem}".lower()).strip("-")
    return f"feeders/{words[-40:]}-{digest_of(name)[:6]}"
