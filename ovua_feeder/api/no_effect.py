"""The one table of options that have no effect beside certain others, and why."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ovua_feeder.api.option import names_of, range_of
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.results.summary import Summary
from ovua_feeder.results.warning_codes import Code

UNGUARDED = frozenset(
    {"none", "local", "ovua", "ovua-iterated", "grid-code", "volt-var", "hvrt"}
    | {"adaptive", "droop", "pi", "vua"}
)
"""The strategies and controllers whose currents no guard or objective shapes. They are named,
because asking them would load the engine into the caller's process."""
_USUAL_GUARDS = frozenset({"voltage", "thermal"})


@dataclass(frozen=True)
class Asked:
    """A call's arguments beside their defaults. The rules also see its result."""

    call: str
    arguments: Mapping[str, Any]
    defaults: Mapping[str, Any]
    result: Any = None
    """The summary of that command."""

    def __getitem__(self, name: str) -> Any:
        return self.arguments.get(name, self.defaults.get(name))

    def departs(self, name: str) -> bool:
        """An option at its default asks for nothing, and a result's `reproduce` names them all."""
        value, default = self[name], self.defaults.get(name)
        if default is None:
            return value is not None
        if name == "voltage_range":
            with suppress(InputError):  # An iterator has been read already.
                value = range_of(value, "the voltage range", "pu")
        with suppress(TypeError, ValueError):
            return float(value) != float(default)
        return str(value).strip().lower() != str(default)

    def used(self, name: str) -> set[str]:
        """The names in a list option, as the result records them."""
        return set(names_of((self.result.options or {}).get(name) or "none", name))

    @property
    def in_event(self) -> bool:
        return self.call == "sweep" or any(self[key] for key in ("fault", "sag", "case"))

    @property
    def unguarded(self) -> bool:
        """Under `--controls optimise`, even `none` chooses its taps within the guards."""
        return self.used("strategy") <= UNGUARDED and "optimise" not in self.used("controls")

    @property
    def three_wire(self) -> bool:
        """Of `study`, or of the study that `size` and `tune` end with."""
        run = self.result.solved[0] if self.call == "study" else self.result.study
        return bool(run.inverters) and all(each.connection == "3w" for each in run.inverters)


class Rule(NamedTuple):
    """The `options` have no effect in the `calls`, or in any if none is named, where `holds`."""

    options: str
    calls: str
    holds: Callable[[Asked], bool]
    why: str


def _has_one_feeder(asked: Asked) -> bool:
    feeder = asked["feeder"]
    return isinstance(feeder, str) or not isinstance(feeder, Sequence) or len(set(feeder)) == 1


def _has_no_units(asked: Asked) -> bool:
    """Whether `--adopt` asks for units, and the model has none at all."""
    units = getattr(asked.result, "adoption", None)  # A ranking of feeders has none.
    has_none = units is not None and units.taken_units == units.left_units == 0
    return has_none and asked["adopt"] != "none"


def _drops_usual_guards(asked: Asked) -> bool:
    """Whether all that `--limits` does is to turn off the voltage or the thermal guard."""
    return asked.used("limits") - {"none"} < _USUAL_GUARDS


def _guards_nothing_in_event(asked: Asked) -> bool:
    """In an event, the only guards are `protection`, and `voltage` on reactive current."""
    guards = asked.used("limits")
    swell_as_usual = "voltage" in guards or asked.used("strategy") <= UNGUARDED | {"coordinated"}
    chosen = "protection" not in guards and not guards >= _USUAL_GUARDS
    return asked.in_event and chosen and swell_as_usual


def _v0_is_not_judged(asked: Asked) -> bool:
    """A study warns of harm to V0 wherever the guard would be on by default."""
    off = "zero-sequence" not in asked.used("limits")
    return off and (asked["limits"] is None or asked.three_wire)


_GUARD_OFF = "the guard {} is not among the --limits"
_UNGUARDED = "only coordinated and joint optimise and keep guards, and neither is the --strategy"
_NO_FOLDER = "without --out nothing is written"

RULES = (
    Rule("report parquet", "", lambda it: "out" in it.defaults and it["out"] is None, _NO_FOLDER),
    Rule("recompute", "", lambda it: it["out"] is None, "without --out there are no stored rows"),
    Rule("crs", "", lambda it: not it["geojson"], "only the file of --geojson is converted"),
    Rule("jobs scheduler", "advise", _has_one_feeder, "there is one feeder"),
    Rule("jobs", "", lambda it: it["scheduler"] is not None, "the --scheduler's workers are used"),
    Rule("verify_worst", "", lambda it: not it["screen"], "without --screen every row is solved"),
    Rule("exclude", "", lambda it: it["moves"] == 0, "with --moves 0 nothing moves"),
    Rule("adopt", "", _has_no_units, "the model has no enabled PVSystem, Storage or Generator"),
    Rule(
        "trigger",
        "simulate",
        lambda it: not it.in_event and str(it["trigger"]).strip().lower() != "event",
        "with no fault or sag, every inverter starts in cycle 0",
    ),
    Rule(
        "voltage_range v0_limit existing",
        "check study simulate size",
        lambda it: it.in_event,
        "it applies to normal operation, and not to a fault or sag",
    ),
    Rule(
        "limits",
        "study simulate sweep size",
        _guards_nothing_in_event,
        "a fault or sag has only the guard protection and, under joint, voltage",
    ),
    Rule(
        "limits",
        "study simulate timeseries",
        lambda it: it.unguarded and _drops_usual_guards(it),
        _UNGUARDED,
    ),
    Rule("voltage_range v0_limit existing", "simulate", lambda it: it.unguarded, _UNGUARDED),
    Rule(
        "minimise voltage_range v0_limit existing",
        "timeseries",
        lambda it: it.unguarded,
        _UNGUARDED,
    ),
    Rule(
        "existing",
        "simulate timeseries",
        lambda it: it.used("limits") == {"none"},
        "with --limits none there is no guard to leave anything out of",
    ),
    Rule(
        "voltage_range",
        "simulate timeseries rephase",
        lambda it: "voltage" not in it.used("limits"),
        _GUARD_OFF.format("voltage"),
    ),
    Rule(
        "v0_limit",
        "simulate timeseries rephase hosting",
        lambda it: "zero-sequence" not in it.used("limits"),
        _GUARD_OFF.format("zero-sequence"),
    ),
    Rule("v0_limit", "study size tune", _v0_is_not_judged, _GUARD_OFF.format("zero-sequence")),
    Rule(
        "pickup_margin",
        "",
        lambda it: "protection" not in it.used("limits"),
        _GUARD_OFF.format("protection"),
    ),
    Rule(
        "max_deviation",
        "hosting",
        lambda it: "deviation" not in it.used("criteria"),
        "deviation is not among the --criteria",
    ),
    Rule(
        "max_loading",
        "hosting",
        lambda it: (
            "thermal" not in it.used("criteria")
            and not any(row.limit == "thermal" for row in it.result.existing_problems)
        ),
        "thermal is not among the --criteria",
    ),
    Rule(
        "controls",
        "hosting tune",
        lambda it: it["controls"] == "act" and not it.result.has_controls,
        "the model has no control that could act",
    ),
)
"""An option gets the first reason that holds. The studies themselves warn of what only they know:
`controls-unused`, `guard-unused`, `profiles-unused`, `z-error-unused` and `droop-gain-unused`."""


def without_effect(asked: Asked, result: Summary) -> list[Notice]:
    """A warning for each option that was asked for and did nothing to this result."""
    asked, reasons = replace(asked, result=result), dict[str, str]()
    for rule in RULES:
        if rule.calls and asked.call not in rule.calls.split():
            continue
        for name in rule.options.split():
            if asked.departs(name) and rule.holds(asked):
                reasons.setdefault(name, rule.why)
    return [
        Notice(Code.OPTION_UNUSED, f"{_flag_of(name)} has no effect: {why}.")
        for name, why in reasons.items()
    ]


def _flag_of(name: str) -> str:
    return "--no-report" if name == "report" else "--" + name.replace("_", "-")
