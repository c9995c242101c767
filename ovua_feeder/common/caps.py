"""The largest inputs accepted. They are far above real use, and stop a slip from costing hours."""

from ovua_feeder.errors import InputError

MODEL_FILE_BYTES = 256 * 2**20
MODEL_BYTES = 2**30
INCLUDE_DEPTH = 32
CONDUCTORS = 100
WINDINGS = 20
LIST_ITEMS = 10_000
CURVE_POINTS = 1_000_000
SHAPE_POINTS = 50_000_000  # a year of seconds has 31.6 million
MODEL_POINTS = 250_000_000
TABLE_BYTES = 128 * 2**20
NODES = 1_000_000
INVERTERS = 10_000
SCENARIOS = 5_000_000
CYCLES = 100_000
TIME_STEPS = 1_000_000

COLLECT_EVERY = 50_000
"""New objects between two passes of Python's collector, in this tool's own processes. At the usual
700, a fifth of the time to import and to load a model goes to finding no garbage."""


def require_at_most(count: int, cap: int, what: str) -> None:
    """Refuse `count` of `what` (a plural noun) if it is past its cap."""
    if count > cap:
        raise InputError("too-large", f"{count:,} {what} is past the limit of {cap:,}.")
