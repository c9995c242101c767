"""Commands that reach the same state in EPRI's OpenDSS 10, which reads protection differently.

There a fuse's RatedCurrent does not scale its curve, no device has a default curve, and some of a
recloser's settings have other names. So a replay does not leave it to the devices what is open.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ovua_feeder.grid.protection.devices import switched_by_controls
from ovua_feeder.grid.survey import PROTECTIVE, each
from ovua_feeder.model.syntax import join, quote, split, unquote

_NO_COMMON_NAME = ("delay", "phaseinst", "groundinst", "tdgrfast")
"""A recloser's settings that the two engines call differently. No power flow needs them."""
_STATES = ("action", "state", "normal")
"""There, "trip" is no word for a recloser that is open."""
_DEVICE = re.compile(rf"(\w+) .?({'|'.join(PROTECTIVE)})\.", re.IGNORECASE)


def for_any_engine(dss: Any, commands: Sequence[str]) -> list[str]:
    """Fuses sit out the solutions. If any device is open they all do, and commands open it.

    An open one then stays disabled, since enabling it would close it.
    """
    kept = [_in_common_terms(command) for command in commands]
    if "solve" not in kept:
        return kept
    names = [name for kind in PROTECTIVE for name in each(dss, kind)]
    moving = switched_by_controls(dss) if names else set()
    openings = {name: _openings(dss, name, moving) for name in names}
    if not any(openings.values()):
        openings = {name: [] for name in openings if name.startswith("fuse.")}
    closed = [f"enable {quote(name)}" for name, opening in openings.items() if not opening]
    return [*_sitting_out(kept, openings), *closed]


def _in_common_terms(command: str) -> str:
    """A recloser's settings that only this engine knows are put in a comment."""
    head = _DEVICE.match(command)
    if head is None or head[2].lower() != "recloser":
        return command
    words = [
        (name, "open" if name in _STATES and unquote(value).lower().startswith("t") else value)
        for name, value in split(command)[0]
    ]
    kept = join([word for word in words if word[0] not in _NO_COMMON_NAME])
    left_out = [word for word in words if word[0] in _NO_COMMON_NAME and word[1] != "0"]
    return f"{kept} ! {join(left_out)}" if left_out else kept


def _openings(dss: Any, device: str, moving: set[str]) -> list[str]:
    """The commands that open what is now open at a device's terminal, unless a control moves it."""
    dss.Circuit.SetActiveElement(device)
    element, terminal = dss.Properties.Value("switchedobj"), dss.Properties.Value("switchedterm")
    if not element or element.lower() in moving or dss.Circuit.SetActiveElement(element) < 0:
        return []
    return [
        f"open {quote(element.lower())} {terminal} {conductor}"
        for conductor in range(1, dss.CktElement.NumPhases() + 1)
        if dss.CktElement.IsOpen(int(terminal), conductor)
    ]


def _sitting_out(commands: list[str], openings: dict[str, list[str]]) -> Iterator[str]:
    """Before a solution, disable the devices that are defined by then, and open the open ones."""
    defined_at = {
        unquote(split(command)[0][1][1]).lower(): place
        for place, command in enumerate(commands)
        if command.startswith("new ") and _DEVICE.match(command)
    }
    is_due = True
    for place, command in enumerate(commands):
        if command == "solve" and is_due:
            defined = [name for name in openings if defined_at.get(name.lower(), -1) < place]
            yield from (f"disable {quote(name)}" for name in defined)
            yield from (opening for name in defined for opening in openings[name])
            is_due = False
        is_due |= bool(_DEVICE.match(command)) or command.startswith(("close ", "reset"))
        yield command
