"""What each inverter injects from one cycle to the next: one controller a file.

A file here is the controller of the strategy named after it, whose `CONTROLLER` is built from a
`Setup`. Any other strategy runs its control law, or else as set-points.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ovua_feeder.common.plugins import load_from, names_in

if TYPE_CHECKING:
    from ovua_feeder.dynamics.controllers._protocol import Controller, Setup


def names() -> list[str]:
    return names_in(__name__)


def find(name: str) -> "Callable[[Setup], Controller]":
    controller: Callable[[Setup], Controller] = load_from(__name__, name).CONTROLLER
    return controller
