"""Fuses, reclosers, relays and switch controls as newer desktop releases write them."""

from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.reclosers import NO_CURVE
from ovua_feeder.model.syntax import Param, is_yes, unquote
from ovua_feeder.model.versions import IDLE_PROPERTIES, NEUTRAL_VALUES, RENAMED_PROPERTIES
from ovua_feeder.model.vocabulary import PROPERTIES, word_set

DEVICES = ("fuse", "recloser", "relay", "swtcontrol")

_CURVES = word_set("""
    fusecurve phasefast phasedelayed groundfast grounddelayed phasecurve groundcurve overvoltcurve
    undervoltcurve doc_phasecurveinner
""")
_NEWER_RECLOSER = IDLE_PROPERTIES["recloser"] | {
    name for kind, name in (*RENAMED_PROPERTIES, *NEUTRAL_VALUES) if kind == "recloser"
}


class Protection:
    def __init__(self, commands: list[Command], defined: dict[str, None]) -> None:
        self._commands = commands
        self._defined = defined
        self.newer: set[str] = set()
        """Each fuse with a CurveMultiplier, and "recloser" once any has a newer property.

        Only a newer release runs such a script, so its rules hold for all the reclosers.
        """

    def written(self, key: str, params: list[Param]) -> list[Param]:
        """Before filtering: once a fuse has a CurveMultiplier, its RatedCurrent is only a label."""
        if key.startswith("recloser.") and any(p[0].lower() in _NEWER_RECLOSER for p in params):
            self.newer.add("recloser")
        if not key.startswith("fuse."):
            return params
        if any(name.lower() == "curvemultiplier" for name, _ in params):
            self.newer.add(key)
        if key not in self.newer:
            return params
        return [p for p in params if PROPERTIES["fuse"].expand(p[0]) != "ratedcurrent"]

    def filtered(self, key: str, params: list[Param], place: Place) -> list[Param]:
        """After filtering: give "none" a curve that never trips, and a device one state."""
        for name, value in params:
            is_none = name in _CURVES and unquote(value).lower() == "none"
            if is_none and "tcc_curve.none" not in self._defined:
                self._defined["tcc_curve.none"] = None
                # At the front, so that it does not part a device from its continuation lines.
                self._commands.insert(0, Command(NO_CURVE, place))
        if key.startswith("fuse."):
            return params
        return [
            (name, _one_state(key, value, place) if name in ("state", "normal") else value)
            for name, value in params
            if key.startswith("swtcontrol.") or name != "reset" or _is_time(key, value, place)
        ]


def _is_time(key: str, reset: str, place: Place) -> bool:
    """Reset is a time here, and in newer releases a yes or no that puts the device back."""
    if is_yes(reset):
        raise place.error(
            "unsupported", f"this engine has no Reset={reset} for {key}. Give its State instead."
        )
    return unquote(reset)[:1].lower() not in ("n", "f")


def _one_state(key: str, value: str, place: Place) -> str:
    states = unquote(value).replace(",", " ").split()
    if len({state[0].lower() for state in states}) > 1:
        raise place.error(
            "unsupported",
            f"this engine cannot give the phases of {key} different states. Leave it closed, "
            "and open one conductor with a command such as Open Line.name 1 2.",
        )
    return states[0] if states else value
