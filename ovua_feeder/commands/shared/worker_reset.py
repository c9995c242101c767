"""What a worker drops between two calls, so that neither can tell that it was used before.

A worker imports this as it starts, and from then on keeps track of its engines.
"""

from contextlib import ExitStack

from ovua_feeder.commands.shared.opening import forget_feeders
from ovua_feeder.grid.edits.replay import forget_engine
from ovua_feeder.grid.engine import scoped_engines

_engines = ExitStack()
_engines.enter_context(scoped_engines())


def reset() -> None:
    """Other caches are keyed by a network or a fleet, which no later call can have."""
    forget_feeders()
    forget_engine()
    _engines.close()
    _engines.enter_context(scoped_engines())
