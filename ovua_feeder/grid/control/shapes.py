"""What varies with time in a model, and the solution mode in which it does."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, NamedTuple

from ovua_feeder.grid.survey import each, numbers, option
from ovua_feeder.model import TimeMode
from ovua_feeder.model.shapes import NO_SHAPE
from ovua_feeder.model.syntax import is_yes

MODES = ("daily", "yearly", "duty")
_FOLLOWERS = (
    *("load", "generator", "pvsystem", "storage", "storagecontroller"),
    *("indmach012", "vsource", "isource"),
)
_YEARLY_FROM_DAILY = ("pvsystem", "storage", "storagecontroller", "indmach012")
"""These use their daily shape for want of a yearly one. In duty mode every class does.

A load or source is given its daily shape as its yearly one when it is set. A generator never is.
"""
_SHORTEST_GAP_S = 60.0
"""Two points that are closer usually stand for a jump, and are no reason for so fine a step."""


class Follower(NamedTuple):
    """An element and the shape that it names for each mode. `prefix` is t for temperature."""

    element: str
    prefix: str
    named: dict[str, str]
    duty_start_s: float = 0.0
    """How far into its duty shape it is at midnight."""

    def shape_in(self, mode: str) -> str | None:
        """The one that the engine uses, by its full name."""
        falls_back = (
            mode == "duty"
            or self.element.startswith(tuple(f"{kind}." for kind in _YEARLY_FROM_DAILY))
            or self.named.get(mode) == NO_SHAPE
        )
        names = (self.named.get(each) for each in ((mode, "daily") if falls_back else (mode,)))
        name = next((name for name in names if name not in (None, NO_SHAPE)), None)
        return name and f"{'tshape' if self.prefix else 'loadshape'}.{name}"


class Uneven(NamedTuple):
    """A shape whose points are at given hours. The engine interpolates, and repeats it."""

    name: str
    times_s: tuple[float, ...]
    lead_s: float = 0.0
    """How much earlier than that an element reaches each point."""


@dataclass(frozen=True)
class Shapes:
    """The class of shapes that the model follows, their shortest interval and longest span."""

    mode: str
    """Daily, yearly or duty."""
    step_s: float
    span_s: float
    uneven: tuple[Uneven, ...]
    followers: tuple[Follower, ...]
    left_out: tuple[str, ...]
    """Elements that have a shape, and do not follow it in this mode."""
    dispatched: bool
    """Whether anything is dispatched by the price or by the circuit's load level."""
    engine_mode: str
    """As `mode`, or time if the script chooses its shapes with LoadShapeClass."""
    price_held: bool
    """Whether something waits for a price curve that the engine does not read in that mode."""
    fuelled: tuple[str, ...]
    """The generators with UseFuel."""
    burns_fuel: bool
    """Fuel is counted when the meters are sampled: by default, in daily and yearly mode."""


def shapes_of(dss: Any, asked: TimeMode | None) -> Shapes | None:
    """None if nothing varies. The script's own mode counts, if anything follows a shape in it.

    Next is its LoadShapeClass, and then the mode that leaves the fewest elements without a shape.
    """
    followers = tuple(_followers(dss))
    used = {mode: [each.shape_in(mode) for each in followers] for mode in MODES}
    by = _dispatch_modes(dss)
    curves = {mode: _curves(dss, mode, by) for mode in (*MODES, "time")}
    names = set(filter(None, chain(*used.values(), *curves.values())))
    extents = {name: extent for name in names if (extent := _extent(dss, name))}
    varying = [any(row in extents for row in rows) for rows in zip(*used.values(), strict=True)]

    def left_out(mode: str) -> list[str]:
        rows = zip(followers, used[mode], varying, strict=True)
        return [each.element for each, shape, varies in rows if varies and shape is None]

    def followed(mode: str, engine_mode: str) -> list[str]:
        return sorted(extents.keys() & {*filter(None, used[mode]), *curves[engine_mode]})

    # A yearly shape of its own says more than a daily one.
    own_year = any(
        year in extents and year != day and _names_a_year(dss, follower)
        for follower, day, year, _ in zip(followers, *used.values(), strict=True)
    )
    choices = [
        it for it in (("yearly", "daily", "duty") if own_year else MODES) if followed(it, it)
    ]
    if not choices:
        return None
    mode = engine_mode = min(choices, key=lambda each: len(left_out(each)))
    if (named_class := option(dss, "loadshapeclass")) in choices:
        mode = engine_mode = named_class
    samples = None
    if asked is not None:
        own = named_class if asked.mode == "time" else asked.mode
        if own in MODES and followed(own, asked.mode):
            mode, engine_mode, samples = own, asked.mode, asked.samples_meters
    chosen = {name: extents[name] for name in followed(mode, engine_mode)}
    leads = {(name, 0.0) for name in chosen} | {
        (name, each.duty_start_s)
        for each, name in zip(followers, used[mode], strict=True)
        if mode == "duty" and "duty" in each.named and name is not None and name in chosen
    }
    fuelled = (name for name in each(dss, "generator") if is_yes(dss.Properties.Value("usefuel")))
    return Shapes(
        mode=mode,
        step_s=min(extent.step_s for extent in chosen.values()),
        span_s=max(extent.span_s for extent in chosen.values()),
        uneven=tuple(
            Uneven(name, times, lead)
            for name, lead in sorted(leads)
            if (times := chosen[name].times_s)
        ),
        followers=followers,
        left_out=tuple(dict.fromkeys(left_out(mode))),
        dispatched=bool(by & {"loadlevel", "price"}),
        engine_mode=engine_mode,
        price_held=_price_curve(dss, by) not in (None, *curves[engine_mode]),
        fuelled=tuple(fuelled),
        burns_fuel=engine_mode in ("daily", "yearly") if samples is None else samples,
    )


def _followers(dss: Any) -> Iterator[Follower]:
    value = dss.Properties.Value
    for kind in _FOLLOWERS:
        for element in each(dss, kind):
            for prefix in ("", "t") if kind == "pvsystem" else ("",):
                named = {mode: name.lower() for mode in MODES if (name := value(prefix + mode))}
                if named:
                    start_h = float(value("dutystart")) if kind in ("generator", "pvsystem") else 0
                    yield Follower(element.lower(), prefix, named, 3600 * start_h)


def _names_a_year(dss: Any, follower: Follower) -> bool:
    """A load or source whose daily shape is replaced keeps the former one as its yearly shape.

    The engine's JSON has only the properties that the script has set.
    """
    if follower.element.partition(".")[0] not in ("load", "vsource", "isource"):
        return True
    dss.Circuit.SetActiveElement(follower.element)
    return '"Yearly":' in dss.Element.ToJSON()


def _dispatch_modes(dss: Any) -> set[str]:
    """How generators and storage are switched on and off."""
    value, by = dss.Properties.Value, set()
    for _ in each(dss, "generator"):
        if float(value("dispvalue")) > 0:
            by.add(value("dispmode").lower())
    return by | {value("dispmode").lower() for _ in each(dss, "storage")}


def _curves(dss: Any, mode: str, by: set[str]) -> list[str]:
    """What else the engine reads against the clock in one of its modes."""
    value, curves = dss.Properties.Value, []
    if "loadlevel" in by:
        default = option(dss, "defaultyearly" if mode == "yearly" else "defaultdaily")
        curves.append(f"loadshape.{default}")
    if mode in ("daily", "yearly") and (price := _price_curve(dss, by)):
        curves.append(price)
    named = [value("controlsignal") for _ in each(dss, "capcontrol")]
    if mode == "yearly":
        named += [value("cvrcurve") for _ in each(dss, "load") if value("model") == "4"]
    return curves + [f"loadshape.{name.lower()}" for name in named if name]


def _price_curve(dss: Any, by: set[str]) -> str | None:
    name = option(dss, "pricecurve") if "price" in by else ""
    return f"priceshape.{name}" if name else None


class _Extent(NamedTuple):
    step_s: float
    span_s: float
    times_s: tuple[float, ...] = ()
    """Of its points, if they are at given hours."""


def _extent(dss: Any, shape: str) -> _Extent | None:
    """A shape of one point is a constant, and has none."""
    kind, _, name = shape.partition(".")
    dss.Circuit.SetActiveClass(kind)
    dss.ActiveClass.Name(name)
    value = dss.Properties.Value
    points, step = int(value("npts")), round(float(value("sinterval")), 6)
    if step > 0:
        return _Extent(step, step * points) if points > 1 else None
    times_s = tuple(round(3600 * hour, 6) for hour in numbers(dss, "hour"))
    gaps = [later - earlier for earlier, later in pairwise(times_s) if later > earlier]
    if not gaps or times_s[-1] <= 0:
        return None
    return _Extent(max(round(min(gaps), 6), _SHORTEST_GAP_S), times_s[-1], times_s)
