"""A call's arguments, read as its options declare, and what every command makes of them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.call import Call
from ovua_feeder.api.option import Options
from ovua_feeder.api.when import When
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.inputs.options import Limits, StudyOptions


class Request:
    """`request["moves"]` is that option's value, read and checked.

    `arguments` are the `locals()` of the public function. A shared option that the command lacks
    has its default. `through_time` says that the command itself runs through the load shapes.
    """

    def __init__(
        self, options: Options, arguments: Mapping[str, Any], *, through_time: bool = False
    ) -> None:
        self.options, self._through_time = options, through_time
        self._values = {
            name: option.value_of(arguments.get(name, option.default))
            for name, option in options.items()
        }
        for name, option in options.items():
            if option.needs is not None and not self._values[option.needs]:
                self._values[name] = option.default

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        option = getattr(shared, name.upper())
        return option.value_of(option.default)

    @property
    def settings(self) -> StudyOptions:
        """How the fleet is dispatched, and the limits against which the result is judged."""
        low, high = self["voltage_range"]
        limits = Limits(
            guards=self["limits"],
            v_min_pu=low,
            v_max_pu=high,
            vuf_pct=self["vuf_limit"],
            v0_pct=self["v0_limit"],
            existing=self["existing"],
            pickup_margin=self["pickup_margin"],
        )
        # The faults of `tune`, which takes no sag, are not the event that it studies.
        event = Event(self["fault"], self["sag"]) if "sag" in self.options else NORMAL
        return StudyOptions(
            self["strategy"], event, self["monitor"], limits, self["controls"], self["minimise"]
        )

    @property
    def when(self) -> When:
        hours, scales = _several(self["at"]), _several(self["load_scale"])
        return When(hours, scales, self["profiles"], self["monitor"], self._through_time)

    @property
    def recorded(self) -> dict[str, Any]:
        """The result's `options`, but for those that `Call.finish` adds."""
        return {
            option.flag.removeprefix("--").replace("-", "_"): (
                None if value is None else option.record(value)
            )
            for option, value in zip(self.options.values(), self._values.values(), strict=True)
            if option.record_if(value, self._values)
        }

    @property
    def identifying(self) -> dict[str, Any]:
        """Those of them that must be the same for a run to continue an earlier one."""
        return {key: it for key, it in self.recorded.items() if self.options[key].identifies}

    @contextmanager
    def call(self, files: Iterable[str], **instead: Any) -> Iterator[Call]:
        """Start the work, whose folder will hold `files`. `instead` goes to `Call` as it is."""
        arguments = {name: self[name] for name in ("feeder", "out", "report", "head", "adopt")}
        arguments["inverters"] = self._values.get("inverters", ())
        with Call(self.options.command, files=files, when=self.when, **arguments | instead) as call:
            call.watch(self["relays"])
            yield call


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)
