"""The arguments that the calls share, read into settings. Each accepts what its flag does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from ovua_feeder import strategies
from ovua_feeder.api.live import LiveCircuit
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.dynamics import controllers
from ovua_feeder.errors import InputError, suggest
from ovua_feeder.inputs.events import Event, Fault, Sag
from ovua_feeder.inputs.options import (
    EXISTING,
    Limits,
    Monitor,
    StrategyChoice,
    StudyOptions,
    strategy_name,
)
from ovua_feeder.limits import limit_names
from ovua_feeder.optimise import objectives

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder.strategies._own import Problem

Where: TypeAlias = str | PathLike[str]
Table: TypeAlias = "Where | pd.DataFrame"
Feeder: TypeAlias = Where | LiveCircuit
Unit: TypeAlias = Inverter | Mapping[str, Any]
Inverters: TypeAlias = "Table | Unit | Sequence[Table | Unit] | None"
"""Tables, `Inverter` objects or dicts of their fields. None takes over the model's own."""
Names: TypeAlias = str | Sequence[str]
"""A list, or one string with commas."""
Numbers: TypeAlias = str | float | Sequence[float]
Hours: TypeAlias = str | float | Sequence[str | float]
Strategies: TypeAlias = "str | Callable[[Problem], Any] | Sequence[str | Callable[[Problem], Any]]"
Range: TypeAlias = str | tuple[float, float]


def names_of(given: Names, flag: str) -> tuple[str, ...]:
    """The distinct names, in lower case and in order."""
    parts = given.split(",") if isinstance(given, str) else map(str, given)
    names = tuple(dict.fromkeys(filter(None, (part.strip().lower() for part in parts))))
    if not names:
        raise InputError("bad-option", f"{flag} is empty.")
    return names


def choices_of(given: Names, flag: str, known: Iterable[str]) -> tuple[str, ...]:
    names, allowed = names_of(given, flag), list(known)
    for name in names:
        if name not in allowed:
            hint = suggest(name, allowed) or f" Choose from {', '.join(allowed)}."
            raise InputError("bad-option", f'{flag} does not know "{name}".{hint}')
    return names


def numbers_of(given: Numbers, flag: str) -> tuple[float, ...]:
    parts: Sequence[Any] = [given] if isinstance(given, int | float) else given
    try:
        values = [
            float(part) for part in (names_of(parts, flag) if isinstance(parts, str) else parts)
        ]
    except (TypeError, ValueError):
        values = []
    if not values:
        raise InputError("bad-option", f'{flag} takes numbers with commas between, not "{given}".')
    return tuple(dict.fromkeys(values))


def event_of(fault: str | None, sag: str | None) -> Event:
    return Event(
        None if fault is None else Fault.parse(fault), None if sag is None else Sag.parse(sag)
    )


def monitor_of(given: Names | None) -> Monitor:
    if given is None:
        return None
    names = names_of(given, "--monitor")
    if "all" in names:
        return "all"
    return "inverters" if names == ("inverters",) else names


def limits_of(
    guards: Names | None,
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    pickup_margin: float = 1.2,
) -> Limits:
    known, chosen = limit_names(), None
    if guards is not None:
        # An empty list means no guards. An empty string is more likely an unset shell variable.
        named = choices_of(
            guards if isinstance(guards, str) else guards or "none", "--limits", (*known, "none")
        )
        if "none" in named and len(named) > 1:
            raise InputError(
                "bad-option", f'--limits takes "none" alone, or any of {", ".join(known)}.'
            )
        chosen = tuple(name for name in known if name in named)
    low, high = range_of(voltage_range, "the voltage range", "pu")
    return Limits(
        chosen,
        low,
        high,
        float(vuf_limit),
        float(v0_limit),
        one_of(existing, "--existing", EXISTING),
        pickup_margin=float(pickup_margin),
    )


def range_of(given: Range, what: str, unit: str) -> tuple[float, float]:
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(
            "bad-option", f'Write {what} as LOW:HIGH in {unit}, not "{given}".'
        ) from None
    return low, high


def one_of(given: str, flag: str, known: Iterable[str]) -> str:
    first, *others = choices_of(given, flag, known)
    if others:
        raise InputError("bad-option", f"{flag} takes one choice.")
    return first


def objective_of(given: str) -> str:
    return one_of(given, "--minimise", objectives.names())


def strategies_of(given: Strategies, *, simulated: bool = False) -> tuple[StrategyChoice, ...]:
    chosen: list[StrategyChoice] = []
    for each in [given] if isinstance(given, str) or callable(given) else given:
        chosen += [each] if callable(each) else names_of(each, "--strategy")
    distinct = tuple(dict.fromkeys(chosen))
    known = sorted({*strategies.names(), *(controllers.names() if simulated else ())})
    for choice in distinct:
        name = strategy_name(choice)
        if callable(choice) and name in known:
            raise InputError("bad-strategy", f'"{name}" is a built-in strategy. Rename yours.')
        if isinstance(choice, str) and name not in known:
            hint = suggest(name, known) or f" Choose from {', '.join(known)}."
            text = f'There is no strategy "{name}".{hint}'
            if name in controllers.names():
                text = f'Strategy "{name}" runs only under `ovua simulate`.'
            raise InputError("bad-strategy", text)
    if not distinct or len({strategy_name(choice) for choice in distinct}) < len(distinct):
        raise InputError("bad-strategy", "Give at least one strategy, each with its own name.")
    return distinct


def described(settings: StudyOptions) -> dict[str, Any]:
    """The settings as the options that would give them. The fleet may decide `limits`."""
    limits = settings.limits
    return {
        "strategy": [strategy_name(choice) for choice in settings.strategies],
        **described_event(settings.event),
        "monitor": list(settings.monitor)
        if isinstance(settings.monitor, tuple)
        else settings.monitor,
        "limits": None if limits.guards is None else list(limits.guards) or ["none"],
        "v0_limit": limits.v0_pct,
        "existing": limits.existing,
        **(
            {"pickup_margin": limits.pickup_margin} if "protection" in (limits.guards or ()) else {}
        ),
        "minimise": settings.minimise,
        "controls": settings.controls,
        "vuf_limit": limits.vuf_pct,
        "voltage_range": f"{limits.v_min_pu:.12g}:{limits.v_max_pu:.12g}",
    }


def described_event(event: Event) -> dict[str, str | None]:
    parts = {"fault": event.fault, "sag": event.sag}
    return {name: None if part is None else str(part) for name, part in parts.items()}


def excluded_of(given: Names | None) -> tuple[str, ...]:
    return () if given is None else names_of(given, "--exclude")


def rows_to_verify(verify_worst: int, screen: bool) -> int:
    if verify_worst < 0:
        raise InputError("bad-option", "--verify-worst takes a positive number, with --screen.")
    return verify_worst if screen else 0
