"""Turn the engine's refusal of a model into a message with a place, a cause and a fix."""

import re

from ovua_feeder.common.heartbeat import activity
from ovua_feeder.errors import InputError
from ovua_feeder.grid.engine import EngineRefusal
from ovua_feeder.model import Command, Model

_REASON = re.compile(r"Error Description:(.*?)Probable Cause:", re.S)
_ELEMENT = re.compile(r"""([A-Za-z]+)(?:\.|:? ")([^\s":]+)""")
_FIXES = {
    "not found": "Correct the name, or define it before this line.",
    "not set": "Name an element that is defined before this line.",
    "inversion": "Give it a length and an impedance that are not zero.",
}


class Running:
    """A context in which the engine's death or hang is reported with the place of `command`."""

    def __init__(self, command: Command) -> None:
        self._command = command

    def __enter__(self) -> None:
        activity(f'{self._command.place}, "{_shown(self._command)}"')

    def __exit__(self, *_: object) -> None:
        activity("")


def of_command(refusal: EngineRefusal, command: Command) -> InputError:
    """The engine would not take `command`."""
    reason = _reason(refusal, command.text)
    return command.place.error("model-error", f'OpenDSS refuses "{_shown(command)}". {reason}')


def of_circuit(refusal: EngineRefusal, model: Model) -> InputError:
    """The engine would not solve. The line to point at is that of the element it names."""
    reason = _reason(refusal)
    message = f"OpenDSS cannot solve the circuit. {reason}"
    for kind, name in _ELEMENT.findall(reason.lower()):
        starts = (f"new {kind}.{name} ", f'new "{kind}.{name}" ')
        for command in model.commands:
            if f"{command.text.lower()} ".startswith(starts):
                return command.place.error("model-error", message)
    return InputError("model-error", message)


def _shown(command: Command) -> str:
    return command.text if len(command.text) <= 80 else command.text[:77] + "..."


def _reason(refusal: EngineRefusal, echoed: str = "") -> str:
    text = str(refusal.args[1])
    inner = _REASON.search(text)
    reason = " ".join((inner[1] if inner else text).replace(echoed, "").split()).rstrip(".")
    reason = reason.replace("Invalid inline math entry", "This is not a number")
    fix = next((fix for sign, fix in _FIXES.items() if sign in reason.lower()), "Correct the line.")
    return f"{reason[:300]}. {fix}"
