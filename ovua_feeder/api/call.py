"""One call: start a worker, read the inputs, run the study, sign and save the result."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from ovua_feeder.api import remarks
from ovua_feeder.api.argument_types import Feeder, Inverters, Table, Where
from ovua_feeder.api.inputs import (
    digest_of,
    fleet_rows,
    is_path,
    read_inputs,
    relay_rows,
    sources_of,
    with_profiles,
)
from ovua_feeder.api.presentation import asked, with_coordinates_beside
from ovua_feeder.api.results import Result
from ovua_feeder.api.when import When, stamped
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.common.shell import command_line
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.results.json_form import to_json
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import FeederSummary, Inputs, RunSummary, Summary, Versions
from ovua_feeder.runner import warm
from ovua_feeder.runner.by_name import full_name, run_named
from ovua_feeder.version import VERSION

R = TypeVar("R", bound=Result)
S = TypeVar("S", bound=FeederSummary)
_NAMEPLATE = When()
_RESET = "commands.shared.worker_reset"
LIVE = "MASTER.dss"
"""What stands for a live circuit in the command that reproduces a result."""


class Call:
    """A context manager around the worker that runs `run.py` of a command's folder.

    `files` are what the result folder will hold, so that a clash is found before the work is done.
    """

    def __init__(
        self,
        command: str,
        feeder: Feeder | None,
        inverters: Inverters,
        out: Where | None,
        report: bool,
        files: Iterable[str] = (),
        head: tuple[str, ...] | None = None,
        adopt: str | None = None,
        when: When = _NAMEPLATE,
    ) -> None:
        self.command, self.module, self._when = command, f"commands.{command}.run", when
        self._inverters, self._shown = inverters, asked(report)
        self._feeder = feeder if feeder is None or isinstance(feeder, str | os.PathLike) else LIVE
        # The worker's imports take as long as reading the inputs does, so the two overlap.
        modules = [full_name(_RESET), full_name(self.module)]
        self.worker = warm.borrow(modules, partial(run_named, _RESET, "reset"))
        self._reusable = True
        try:
            self.inputs = read_inputs("paper" if feeder is None else feeder, inverters)
            self.inputs = replace(self.inputs, adopt=adopt, head=head or ())
            from ovua_feeder.storage.folder import check_target, target

            self.out = None if out is None else target(out).absolute()
            if self.out is not None:
                check_target(self.out, names=[*files, *self._shown.names])
                if self._shown.needs_buses:
                    self._shown.check_buses(self.buses())
            if when.hours or when.through_time:
                self.inputs = with_profiles(self.inputs, when.profiles)
            self.points = [point for scale in when.load_scales for point in self._points(scale)]
            """Every state that is studied. The first is that of `inputs`."""
            self.inputs = replace(self.inputs, point=self.points[0])
        except BaseException as error:
            self.__exit__(type(error), error)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, *_: object) -> None:
        """A worker is kept unless it may hold something: the user's code, or a wrecked engine."""
        if self._reusable and (error is None or isinstance(error, InputError)):
            warm.give_back(self.worker)
        else:
            self.worker.close()

    def _points(self, load_scale: float) -> list[OperatingPoint]:
        inputs, when = replace(self.inputs, point=OperatingPoint(load_scale)), self._when
        if not when.hours:
            return [inputs.point]
        found: list[OperatingPoint] = self.worker.call(
            run_named, "commands.shared.points", "find", inputs, when.hours, when.monitor
        )
        return found

    def buses(self) -> Record:
        """A record of only the feeder's buses, with the coordinates that a result would get."""
        table = self.worker.call(run_named, "commands.shared.mapping", "buses", self.inputs)
        record = Record(self.command, Summary(), {"map_buses": table})
        if self._feeder is None:
            return record
        return with_coordinates_beside(record, Path(self._feeder).expanduser())

    def tell(self, notices: Iterable[Notice]) -> None:
        """Add warnings about further inputs to the subject's."""
        self.inputs = replace(self.inputs, warnings=(*self.inputs.warnings, *notices))

    def watch(self, relays: "Table | None") -> None:
        """Add the relays of a table to the model's devices."""
        from ovua_feeder.storage.user_tables.inputs import read_relays

        if relays is None:
            return
        found, notices = read_relays(relays)
        self.inputs = replace(self.inputs, relays=found)
        self.tell(notices)

    def run(self, *args: object, function: str = "run", progress: Progress | None = None) -> Any:
        """Return `function(subject, *args)` of the command's `run.py`, computed in the worker."""
        for each in args:
            if isinstance(each, StudyOptions) and any(map(callable, each.strategies)):
                self._reusable = False
        return self.worker.call(
            run_named, self.module, function, self.inputs, *args, progress=progress
        )

    def finish(
        self,
        kind: type[R],
        record: Record[FeederSummary],
        options: Mapping[str, Any],
        also_hashed: object = None,
    ) -> R:
        """Add what it takes to reproduce the record, and save it if a folder was named.

        `options` are by the names of the command's flags, with `_` for `-`. `also_hashed` is the
        content of inputs that they only name.
        """
        import pandas as pd

        fleet, tables = fleet_rows(self.inputs), dict(record.tables)
        options = self.completed(options, record)
        summary = stamped(record.summary, self.points, self._when)
        if self.command != "simulate":  # It shows the oscillation itself.
            summary = _with_instability_said(summary)
        if (table := self._when.profiles) is not None and (profiles := self.inputs.profiles):
            options["profiles"] = str(table) if is_path(table) else "PROFILES.csv"
            times = [] if profiles.times_s is None else [profiles.times_s.tolist()]
            rows = {name: kw.tolist() for name, kw in profiles.kw.items()}
            also_hashed = [also_hashed, rows, *times] if also_hashed or times else rows
        if relays := relay_rows(self.inputs):
            tables["relays"], also_hashed = pd.DataFrame(relays), [also_hashed, relays]
        if fleet:
            tables["fleet"] = pd.DataFrame(fleet)
        words = ["ovua", record.command]
        if self._feeder is not None:
            words += [os.fspath(self._feeder), *self._fleet_words()]
        words += flag_words(options)
        record = replace(record, summary=summary, tables=tables)
        record = signed(record, self._feeder, self.inputs, options, words, also_hashed)
        return kind(record if self.out is None else self._shown.saved(record, self.out))

    def completed(
        self, options: Mapping[str, Any], record: Record[FeederSummary]
    ) -> dict[str, Any]:
        """The options with those that the call holds, and the guards that the fleet decided."""
        own: dict[str, Any] = {"head": list(self.inputs.head), "adopt": self.inputs.adopt}
        own |= {key: value for key, value in self._when.described().items() if key not in options}
        if "limits" in options:
            own["limits"] = options["limits"] or list(record.summary.default_limits or ())
        return {**options, **{key: value for key, value in own.items() if value}}

    def _fleet_words(self) -> list[str]:
        """Inverters that no flag can name are read back from the result folder's fleet.csv."""
        words = []
        for source in sources_of(self._inverters):
            if isinstance(source, str | os.PathLike):
                words += ["--inverters", os.fspath(source)]
            elif isinstance(source, Inverter) and source == Inverter(source.bus, source.kva):
                words += ["--inverter", f"{source.bus}:{source.kva:.12g}"]
            else:
                return ["--inverters", "fleet.csv"]
        return words


def signed(
    record: Record[S],
    feeder: Where | None,
    inputs: FeederInputs,
    options: Mapping[str, Any],
    words: Iterable[str],
    also_hashed: object = None,
) -> Record[S]:
    """The record with what it was computed from, and the `words` of the command that does so."""
    digest = inputs.model.digest
    summary = replace(
        _with_doubts_said(record.summary),
        default_limits=None,
        versions=replace(record.summary.versions or Versions(), ovua=VERSION),
        options=to_json(options),
        inputs=Inputs(
            feeder=None if feeder is None else os.fspath(feeder),
            model_sha256=digest,
            sha256=digest_of(digest, fleet_rows(inputs), options, also_hashed),
        ),
        reproduce=command_line(words),
        date=date.today().isoformat(),
    )
    record = remarks.added_to(replace(record, summary=summary))
    return record if feeder is None else with_coordinates_beside(record, Path(feeder).expanduser())


def flag_words(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif isinstance(value, Mapping):
            words += [word for key, item in value.items() for word in (flag, f"{key}={item}")]
        elif value is not None and value is not False:
            items = value if isinstance(value, list) else [value]
            words += [
                flag,
                ",".join(f"{i:.12g}" if isinstance(i, float) else str(i) for i in items),
            ]
    return words


def _with_instability_said(summary: S) -> S:
    """A steady state that the inverters cannot reach is no result, so its headlines say so."""
    if not summary.is_unstable:
        return summary
    sentence = "The settings of local are unstable: its figures would never be reached."

    def said(run: RunSummary) -> RunSummary:
        return (
            replace(run, headline=f"{run.headline} {sentence}") if run.strategy == "local" else run
        )

    return replace(summary.with_runs(said), headline=f"{summary.headline} {sentence}")


def _with_doubts_said(summary: S) -> S:
    """What makes every figure doubtful belongs in the headline: an outage, or another circuit."""
    summary = summary.with_outage_first()
    if not summary.differs_from_live_circuit:
        return summary
    sentence = "This is not the state that your engine has solved."
    return summary.with_headlines(lambda headline: f"{headline} {sentence}")
