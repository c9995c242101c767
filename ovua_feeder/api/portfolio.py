"""`advise` on many feeders: a batch with one row, and one result folder, for each."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from ovua_feeder.api.call import flag_words, signed
from ovua_feeder.api.inputs import digest_of, read_inputs
from ovua_feeder.api.options import Where
from ovua_feeder.api.presentation import REPORT
from ovua_feeder.api.results import AdviceResult
from ovua_feeder.api.when import When
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.common.record import Record
from ovua_feeder.common.shell import command_line
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.runner.batch import Failure, run_batch
from ovua_feeder.storage.folder import check_target
from ovua_feeder.storage.ledger import Ledger
from ovua_feeder.studies import run_named
from ovua_feeder.studies.ranking import COLUMNS, REVISION, ranked, row_of


@dataclass
class Portfolio:
    """A feeder is done again if it failed, its model has changed or its folder has gone."""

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
        self._folder = None if self.out is None else Path(self.out).expanduser().absolute()
        if self._folder is not None:
            check_target(self._folder, names=["feeders.csv", *[REPORT] * self.report])
        names = list(dict.fromkeys(os.fspath(each) for each in self.feeders))
        self.options = {**self.options, "load_scale": self.when.described()["load_scale"]}
        self._done, self._resumed, self._progress, self._total = 0, 0, progress, len(names)
        setup = partial(run_named, "advise", "Handler", self.settings, self.plan)
        with Ledger(self._folder, "feeders", COLUMNS, ["feeder"], self.options) as ledger:
            items = self._missing(names, ledger)
            with closing(run_batch(setup, items, jobs=jobs, scheduler=scheduler)) as groups:
                for (name, inputs), outcome in (each for group in groups for each in group):
                    self._keep(ledger, self._row(name, inputs, outcome))
            rows = ledger.frame(order_by=["feeder"])
        record = ranked(rows[rows["feeder"].isin(names)], self.settings.limits.vuf_pct)
        words = ["ovua", "advise", *names, *flag_words(self.options)]
        more = {
            "date": date.today().isoformat(),
            "resumed": self._resumed,
            "options": self.options,
            "reproduce": command_line(words),
        }
        result = AdviceResult(replace(record, summary={**record.summary, **more}))
        if self._folder is not None:
            result.save(self._folder, report=self.report)
        return result

    def _missing(self, names: Sequence[str], ledger: Ledger) -> Iterator[tuple[str, FeederInputs]]:
        stored = {
            name: tuple(rest)
            for (name,), *rest in ledger.scan("status", "model_sha256", "method_revision")
        }
        for name in names:
            try:
                inputs = read_inputs(name, ())
            except InputError as error:
                self._keep(ledger, row_of(name, error.message))
                continue
            kept = self._folder is not None and (self._folder / _folder_of(name)).is_dir()
            if kept and stored.get(name) == ("solved", inputs.model.digest, REVISION):
                self._resumed += 1
                self._keep(ledger)
            else:
                yield name, replace(inputs, point=OperatingPoint(self.when.load_scales[0]))

    def _row(self, name: str, inputs: FeederInputs, outcome: Record | Failure) -> dict[str, Any]:
        if isinstance(outcome, Failure):
            return row_of(name, outcome.message)
        row = row_of(name, outcome.summary) | {"model_sha256": inputs.model.digest}
        if self._folder is None:
            return row
        words = ["ovua", "advise", name, *flag_words(self.options)]
        result = AdviceResult(signed(outcome, name, inputs, self.options, words))
        result.save(self._folder / _folder_of(name), report=self.report)
        return row | {"folder": _folder_of(name)}

    def _keep(self, ledger: Ledger, *rows: Mapping[str, Any]) -> None:
        ledger.add(rows)
        self._done += 1
        if self._progress is not None:
            self._progress(self._done, self._total)


def _folder_of(name: str) -> str:
    """Most models are called Master.dss, so the name has their folder too, and a hash."""
    path = Path(name)
    words = re.sub(r"[^a-z0-9]+", "-", f"{path.parent.name} {path.stem}".lower()).strip("-")
    return f"feeders/{words[-40:]}-{digest_of(name)[:6]}"
