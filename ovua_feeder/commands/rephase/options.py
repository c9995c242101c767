"""The options of `rephase`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Options

OPTIONS = Options(
    "rephase",
    shared.FEEDER,
    shared.MOVES.but(
        help="The most phase moves: fewer where more add little. With 0, only the causes."
    ),
    shared.EXCLUDE,
    shared.MINIMISE.but(help="The unbalance that is minimised at the worst bus: vuf or total."),
    shared.MONITOR,
    shared.LIMITS.but(
        help="The guards that the moves keep: any of voltage, thermal, zero-sequence and "
        "protection, or none. By default the first two.",
        unset="voltage,thermal",
    ),
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    shared.V0_LIMIT,
    shared.FAIL_ABOVE,
    shared.AT.but(
        help="The time of the states before and after, or worst. It does not change the moves."
    ),
    shared.LOAD_SCALE,
    shared.PROGRESS,
    *shared.OUTPUT,
)
