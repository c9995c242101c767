"""What each inverter injects in the steady state: one strategy a file, with a `STRATEGY`."""

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from ovua_feeder.common.plugins import load_from, names_in
from ovua_feeder.inputs.options import StrategyChoice, strategy_name

if TYPE_CHECKING:
    from ovua_feeder.strategies._strategy import Strategy


def names() -> list[str]:
    return names_in(__name__)


def find(choice: StrategyChoice) -> "Strategy":
    """A built-in strategy by its name, or the user's own function as one."""
    if isinstance(choice, str):
        strategy: Strategy = load_from(__name__, choice).STRATEGY
    else:
        strategy = import_module(f"{__name__}._own").strategy_of(choice)
    return replace(strategy, name=strategy_name(choice))
