"""Lists of wires and cables on line geometries and lines.

Desktop OpenDSS reads as many as there are conductors and ignores the rest. This engine refuses a
list of wires of any other length, and on a geometry it then crashes.
"""

from dataclasses import dataclass, replace

from ovua_feeder.errors import counted, suggest
from ovua_feeder.model.arithmetic import evaluate
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import Param, items, unquote
from ovua_feeder.results.warning_codes import Code

_CABLES = ("cncables", "tscables")
_ONE_CABLE = ("cncable", "tscable")
_OTHER_IMPEDANCE = ("linecode", "geometry", "r1", "x1", "r0", "x0", "rmatrix", "xmatrix")
CONDUCTOR_LISTS = frozenset({"spacing", "wires", *_CABLES})
"""The properties by which a line comes to need `Conductors`."""


@dataclass
class _Layout:
    """What the engine knows so far of the conductors of a spacing, a geometry or a line."""

    nconds: int = 0
    nphases: int = 0
    active: int = 1
    cabled: frozenset[int] = frozenset()
    """The conductors that were active when a cable was given. Wires there are bare neutrals."""
    phases_lost: bool = False


class Conductors:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._layouts: dict[tuple[str, str], _Layout] = {}
        self._defined: set[str] = set()

    def add(self, kind: str, name: str) -> None:
        """Take note of a new object."""
        if kind == "linespacing":
            self._layouts.setdefault((kind, name), _Layout(nconds=3, nphases=3))
        elif kind == "linegeometry":
            self._layouts[kind, name] = _Layout()
        elif kind in ("wiredata", "cndata", "tsdata"):
            self._defined.add(name)

    def follows(self, kind: str, name: str | None) -> bool:
        """Whether any property of this object may change the length of its lists."""
        return (kind, name) in self._layouts

    def fitted(self, kind: str, name: str | None, params: list[Param], place: Place) -> list[Param]:
        """`params`, with each list cut to its conductors. A BatchEdit has no `name`."""
        if name is None:
            if any(key in ("nconds", "nphases", "spacing", *_CABLES) for key, _ in params):
                self._layouts = {k: v for k, v in self._layouts.items() if k[0] != kind}
            return params
        step = self._line if kind == "line" else self._geometry
        if kind != "line" and not self.follows(kind, name):
            return params
        return [kept for param in params for kept in step((kind, name), param, place)]

    def _line(self, line: tuple[str, str], param: Param, place: Place) -> list[Param]:
        key, value = param
        layout = self._layouts.get(line)
        if key == "spacing":
            self._layouts.pop(line, None)
            if spacing := self._layouts.get(("linespacing", unquote(value).lower())):
                cabled = layout.cabled if layout else frozenset()
                self._layouts[line] = replace(spacing, cabled=cabled)
        elif layout is None or key in _OTHER_IMPEDANCE:
            self._layouts.pop(line, None)
        elif key in _CABLES:
            layout.cabled = frozenset({layout.active})
            return [self._cut(param, layout.nconds, place)]
        elif key == "wires":
            return [self._wires(param, layout, place)]
        return [param]

    def _geometry(self, geometry: tuple[str, str], param: Param, place: Place) -> list[Param]:
        key, value = param
        layout = self._layouts[geometry]
        if key in ("wire", "wires", *_ONE_CABLE, *_CABLES) and not layout.nconds:
            raise place.error(
                "model-error", f"{key} comes before the number of conductors. Give nconds first."
            )
        match key:
            case "nconds":
                self._layouts[geometry] = _Layout(_integer(value), layout.nphases)
            case "nphases":
                layout.nphases, layout.phases_lost = _integer(value), False
            case "cond":
                layout.active = _integer(value)
            case "like" if other := self._layouts.get((geometry[0], unquote(value).lower())):
                self._layouts[geometry] = replace(other, active=1)
            case "cncable" | "tscable":
                layout.cabled |= {layout.active}
            case "cncables" | "tscables":
                layout.cabled |= {layout.active}
                layout.phases_lost = 0 < layout.nphases < layout.nconds
                leaves_neutrals = len(items(value)) < layout.nconds
                cables = self._cut(param, layout.nconds, place)
                return [cables, *(_restore_phases(layout) if leaves_neutrals else [])]
            case "wires":
                wires = self._wires(param, layout, place)
                layout.active = layout.nconds
                return [*_restore_phases(layout), wires]
        return [param]

    def _wires(self, param: Param, layout: _Layout, place: Place) -> Param:
        wanted = layout.nconds - (layout.nphases if layout.active in layout.cabled else 0)
        given = len(items(param[1]))
        if given < wanted and "=" not in param[1]:
            raise place.error(
                "model-error",
                f"wires lists {counted(given, 'wire')} for {counted(wanted, 'conductor')}. "
                "Give one for each.",
            )
        return self._cut(param, wanted, place)

    def _cut(self, param: Param, wanted: int, place: Place) -> Param:
        key, value = param
        names = [] if "=" in value else items(value)  # the engine reads (file=…) itself
        for name in map(unquote, names[:wanted]):
            if name.lower() not in self._defined:
                advice = suggest(name.lower(), self._defined) or " Define it before this line."
                raise place.error("model-error", f'there is no wire or cable "{name}".{advice}')
        if not 0 < wanted < len(names):
            return param
        message = (
            "A list has more wires or cables than there are conductors. As in desktop OpenDSS, "
            "the last ones were left out."
        )
        self._notes.add(Code.LIST_SHORTENED, message, place, f"{len(names)} {key} for {wanted}")
        return key, f"{value[0]}{' '.join(names[:wanted])}{value[-1]}"


def _restore_phases(layout: _Layout) -> list[Param]:
    """A list of cables makes this engine count a geometry's bare neutrals as phases."""
    was_lost, layout.phases_lost = layout.phases_lost, False
    return [("nphases", str(layout.nphases))] if was_lost else []


def _integer(value: str) -> int:
    count = evaluate(value)
    return round(count) if count is not None and 0 < count < 2**31 else 0
