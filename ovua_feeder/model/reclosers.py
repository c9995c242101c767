"""Reclosers and fuses of newer desktop releases, put in terms that this engine acts on alike.

There a device has no curve unless it names one, and a recloser's fast and slow curves each have a
pickup. Here each class has default curves, and both curves share one pickup. So the fast pickup
becomes the shared one, and the slow curve is replaced by a copy that starts where it should.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from ovua_feeder.model.arithmetic import evaluate
from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import Param, items, join, quote, split, unquote
from ovua_feeder.model.versions import RENAMED_PROPERTIES
from ovua_feeder.results.warning_codes import Code

PICKUPS = {"phase": ("phfastpickup", "phslowpickup"), "ground": ("gndfastpickup", "gndslowpickup")}
"""The fast and slow pickups. They keep these names until `translated` has seen them."""
NO_CURVE = "new tcc_curve.none npts=1 c_array=[1e30] t_array=[1]"
"""This engine cannot take a curve off a device, so "none" is one that no current reaches."""
NEWER_MARK = "newer_reclosers"
"""The name of an unused curve, by which a circuit says that its reclosers are newer ones."""

BUILT_IN_MULTIPLES = {
    **dict.fromkeys(("a", "d"), "[1 2.5 4.5 8 14]"),
    "tlink": "[2 2.1 3 4 6 22 50]",
    "klink": "[2 2.2 3 4 6 30]",
    "uv1547": "[0.5 0.9]",
    "ov1547": "[1.1 1.2]",
    **dict.fromkeys(
        ("mod_inv", "very_inv", "ext_inv"), "[1.1 1.3 1.5 2 3 4 5 6 7 8 9 10 20 50 100]"
    ),
    "definite": "[1 1.001 100]",
}
"""The C_Array of each of the engine's own curves."""

_DEFAULTS = {"numfast": "1"} | {name: "1" for pair in PICKUPS.values() for name in pair}
_RESTATED = {name for pair in PICKUPS.values() for name in pair} | {
    quantity + setting for quantity in PICKUPS for setting in ("fast", "delayed", "trip", "inst")
}
_PHASE_SETTINGS = {"phasefast", "phasedelayed", "phasetrip", "phaseinst"}
_CONCERNED = re.compile(r"(new|edit|batchedit) .?(recloser|fuse|tcc_curve)\.")
_PICKUP = re.compile(r"(?<= )(?:ph|gnd)(?:fast|slow)pickup(?==)")


def with_shared_pickups(commands: Iterable[Command]) -> list[Command]:
    """The text as it would be with one name for both pickups. Stored batches are known by that."""

    def shared(text: str) -> str:
        return _PICKUP.sub(lambda found: RENAMED_PROPERTIES["recloser", found[0]], text)

    return [
        Command(shared(each.text), each.place) if "pickup=" in each.text else each
        for each in commands
    ]


def translated(
    commands: Sequence[Command], newer: Collection[str], notes: Notes
) -> tuple[Command, ...]:
    """`newer` holds "recloser" if the reclosers are of a newer release, and each fuse that is."""
    if not newer:
        return tuple(commands)
    devices = _Devices(newer, notes)
    kept = [each for command in commands for each in devices.take(command)]
    devices.note_missing_curves()
    if devices.needs_no_curve and not any(each.text == NO_CURVE for each in kept):
        kept.insert(1, Command(NO_CURVE, kept[0].place))
    if "recloser" in newer:
        kept.insert(1, Command(f"new tcc_curve.{NEWER_MARK} like=definite", kept[0].place))
    return tuple(kept)


def with_ground_only(commands: Sequence[Command], notes: Notes) -> tuple[Command, ...]:
    """Take the default phase curves off a recloser that has settings for ground current alone.

    They would trip at 1 A. Newer releases run such a script too, and have no default curves.
    """
    named: dict[str, set[str]] = {}
    defined_at: dict[str, int] = {}
    for at, (text, _) in enumerate(commands):
        if (head := _CONCERNED.match(text)) is None or head[2] != "recloser":
            continue
        (_, (_, element), *params), _ = split(text)
        key = unquote(element).lower()
        if head[1] == "new":
            defined_at[key] = at
        for each in list(named) if head[1] == "batchedit" else [key]:
            own = named.setdefault(each, set())
            for name, value in params:
                copied = named.get(f"recloser.{unquote(value).lower()}", ())
                own.update(copied if name == "like" else [name])
    kept = list(commands)
    for key, at in defined_at.items():
        if named[key] & {"groundfast", "grounddelayed"} and not named[key] & _PHASE_SETTINGS:
            text, place = kept[at]
            kept[at] = Command(f"{text} phasefast=none phasedelayed=none", place)
            message = (
                "A recloser has ground curves, and no curve or pickup for its phases. As in newer "
                "releases of OpenDSS, no phase current operates it; older ones trip it at 1 A."
            )
            notes.add(Code.CURVE_MISSING, message, place, key)
    if kept != list(commands) and not any(each.text == NO_CURVE for each in kept):
        kept.insert(1, Command(NO_CURVE, kept[0].place))
    return tuple(kept)


class _Devices:
    def __init__(self, newer: Collection[str], notes: Notes) -> None:
        self.needs_no_curve = False
        self._newer, self._notes = newer, notes
        self._settings: dict[str, dict[str, str]] = {
            f"tcc_curve.{name}": {"c_array": multiples}
            for name, multiples in BUILT_IN_MULTIPLES.items()
        }
        self._defined_at: dict[str, Place] = {}
        self._copies: dict[tuple[str, float], str] = {}
        """The name of each copy, by its curve and the ratio of the slow pickup to the fast."""

    def take(self, command: Command) -> Iterator[Command]:
        text, place = command
        if (head := _CONCERNED.match(text)) is None:
            yield command
            return
        verb, kind = head.groups()
        (_, (_, element), *params), _ = split(text)
        key = unquote(element).lower()
        if verb == "new" and (kind in self._newer or key in self._newer):
            self._defined_at[key] = place
        edited = self._matching(kind, unquote(element)) if verb == "batchedit" else [key]
        for each in edited:
            self._follow(kind, each, params)

        if kind == "tcc_curve":
            yield command
            for curve, ratio in self._copies:
                if f"tcc_curve.{curve}" in edited:
                    yield from self._copy("edit", curve, ratio, place)
        elif kind == "recloser" and kind in self._newer:
            others = [param for param in params if param[0] not in _RESTATED]
            if verb == "batchedit" and others:
                yield Command(f"{verb} {element} {join(others)}", place)
            for each in edited:
                copies: list[Command] = []
                own = self._side(each, "phase", copies, place)
                own += self._side(each, "ground", copies, place)
                yield from copies
                if verb == "batchedit":
                    yield Command(f"edit {quote(each)} {join(own)}", place)
                else:
                    yield Command(f"{verb} {element} {join(others + own)}", place)
        elif verb == "new" and key in self._newer and "fusecurve" not in self._settings[key]:
            self.needs_no_curve = True
            yield Command(f"new {element} {join([('fusecurve', 'none'), *params])}", place)
        else:
            yield command

    def note_missing_curves(self) -> None:
        message = (
            "A device is written for a newer OpenDSS, which has no default curves, and names no "
            "curve for its phases. As there, no phase current operates it."
        )
        for key, place in self._defined_at.items():
            if not self._settings[key].keys() & {"fusecurve", "phasefast", "phasedelayed"}:
                self._notes.add(Code.CURVE_MISSING, message, place, key)

    def _matching(self, kind: str, element: str) -> list[str]:
        try:
            pattern = re.compile(element.partition(".")[2], re.IGNORECASE)
        except re.error:
            return []
        names = (key.partition(".") for key in self._settings)
        return [f"{kind}.{name}" for own, _, name in names if own == kind and pattern.search(name)]

    def _follow(self, kind: str, key: str, params: list[Param]) -> None:
        settings = self._settings.setdefault(key, {})
        for name, value in params:
            if name == "like":
                other = dict(self._settings.get(f"{kind}.{unquote(value).lower()}", {}))
                settings.clear()
                settings |= other
            elif name in ("phasetrip", "groundtrip"):
                settings |= dict.fromkeys(PICKUPS[name.removesuffix("trip")], value)
            else:
                settings[name] = value

    def _side(self, key: str, quantity: str, copies: list[Command], place: Place) -> list[Param]:
        """A recloser's settings for phase or ground current. New curves are added to `copies`."""
        settings = _DEFAULTS | self._settings[key]
        fast, slow = (settings.get(quantity + shot, "none") for shot in ("fast", "delayed"))
        starts_slow = evaluate(settings["numfast"]) == 0
        first = slow if starts_slow else fast
        # With no curve for its first shot, a recloser has no instantaneous trip either.
        instant = "0" if _is_none(first) else settings.get(f"{quantity}inst", "0")
        pickup, slow_pickup = (settings[name] for name in PICKUPS[quantity])
        if starts_slow or _is_none(fast):
            pickup = slow_pickup
        fast_amps, slow_amps = evaluate(pickup), evaluate(slow_pickup)
        if fast_amps and slow_amps and fast_amps != slow_amps and not _is_none(slow):
            slow = self._moved(unquote(slow).lower(), slow_amps / fast_amps, copies, place)
        self.needs_no_curve |= _is_none(fast) or _is_none(slow)
        given = {"fast": fast, "delayed": slow, "trip": pickup, "inst": instant}
        return [(quantity + name, value) for name, value in given.items()]

    def _moved(self, curve: str, ratio: float, copies: list[Command], place: Place) -> str:
        """The name of a curve whose multiples are `ratio` times those of `curve`."""
        if (curve, ratio) not in self._copies:
            self._copies[curve, ratio] = f"{curve}_slow_pickup_{len(self._copies) + 1}"
            if not (made := self._copy("new", curve, ratio, place)):
                del self._copies[curve, ratio]
                return quote(curve)
            copies += made
        return quote(self._copies[curve, ratio])

    def _copy(self, verb: str, curve: str, ratio: float, place: Place) -> list[Command]:
        written = self._settings.get(f"tcc_curve.{curve}", {}).get("c_array", "")
        multiples = [evaluate(each) for each in items(written)] if written else []
        if not multiples or None in multiples or "=" in written:
            message = (
                "A recloser's slow curve has no C_Array in the script itself, so it starts at the "
                "fast pickup instead of its own. That matters only after the first shot."
            )
            self._notes.add(Code.PROPERTY_SKIPPED, message, place, curve)
            return []
        scaled = " ".join(f"{ratio * (each or 0):.12g}" for each in multiples)
        name = quote(f"tcc_curve.{self._copies[curve, ratio]}")
        return [Command(f"{verb} {name} like={quote(curve)} c_array=[{scaled}]", place)]


def _is_none(curve: str) -> bool:
    return unquote(curve).lower() == "none"
