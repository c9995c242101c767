"""Fuses, reclosers, relays and switch controls as newer desktop releases write them."""

from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.syntax import Param, unquote
from ovua_feeder.model.vocabulary import PROPERTIES, word_set

DEVICES = ("fuse", "recloser", "relay", "swtcontrol")

_CURVES = word_set("""
    fusecurve phasefast phasedelayed groundfast grounddelayed phasecurve groundcurve overvoltcurve
    undervoltcurve doc_phasecurveinner
""")
_NO_CURVE = "new tcc_curve.none npts=1 c_array=[1e30] t_array=[1]"


class Protection:
    def __init__(self, commands: list[Command], defined: dict[str, None]) -> None:
        self._commands = commands
        self._defined = defined
        self._multiplied: set[str] = set()

    def written(self, key: str, params: list[Param]) -> list[Param]:
        """Before filtering: once a fuse has a CurveMultiplier, its RatedCurrent is only a label."""
        if not key.startswith("fuse."):
            return params
        if any(name.lower() == "curvemultiplier" for name, _ in params):
            self._multiplied.add(key)
        if key not in self._multiplied:
            return params
        return [p for p in params if PROPERTIES["fuse"].expand(p[0]) != "ratedcurrent"]

    def filtered(self, key: str, params: list[Param], place: Place) -> list[Param]:
        """After filtering: give "none" a curve that never trips, and a device one state."""
        for name, value in params:
            is_none = name in _CURVES and unquote(value).lower() == "none"
            if is_none and "tcc_curve.none" not in self._defined:
                self._defined["tcc_curve.none"] = None
                # At the front, so that it does not part a device from its continuation lines.
                self._commands.insert(0, Command(_NO_CURVE, place))
        if key.startswith("fuse."):
            return params
        return [
            (name, _one_state(key, value, place) if name in ("state", "normal") else value)
            for name, value in params
        ]


def _one_state(key: str, value: str, place: Place) -> str:
    states = unquote(value).replace(",", " ").split()
    if len({state[0].lower() for state in states}) > 1:
        raise place.error(
            "unsupported",
            f"this engine cannot give the phases of {key} different states. Leave it closed, "
            "and open one conductor with a command such as Open Line.name 1 2.",
        )
    return states[0] if states else value
