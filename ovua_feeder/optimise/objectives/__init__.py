"""What a dispatch minimises: one choice a file.

Each has `SEQUENCES`, those that count against V1 at the monitored buses, and `OBJECTIVE`, the class
that states the cost in normal operation. In a fault, the worst ratio itself is minimised.
"""

from typing import Any

from ovua_feeder.common.plugins import load_from, names_in


def names() -> list[str]:
    return names_in(__name__)


def find(name: str) -> Any:
    """The file of that name."""
    return load_from(__name__, name)
