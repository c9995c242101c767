"""What a plan must not break: one choice of `--limits` a file.

Each file lists its `QUANTITIES`. The judge reads them in every state, and the optimisers build
their constraints from them. A limit is on by default, unless its file has an
`applies(fleet, network) -> bool` that says otherwise.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ovua_feeder.common.plugins import load_from, names_in

if TYPE_CHECKING:
    from ovua_feeder.grid.feeder import Feeder
    from ovua_feeder.limits._quantity import Quantity


def limit_names() -> list[str]:
    """In the order in which results list them."""
    return sorted(names_in(__name__), key=lambda name: (name != "voltage", name == "protection"))


def default_limits(feeder: "Feeder") -> list[str]:
    """Those that a dispatch keeps when `--limits` is not given."""
    rules = {name: getattr(load_from(__name__, name), "applies", None) for name in limit_names()}
    return [
        name for name, rule in rules.items() if rule is None or rule(feeder.fleet, feeder.network)
    ]


def quantities_of(names: Iterable[str]) -> "list[Quantity]":
    return [each for name in names for each in load_from(__name__, name).QUANTITIES]
