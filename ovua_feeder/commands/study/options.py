"""The options of `study`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Options

OPTIONS = Options(
    "study",
    shared.FEEDER,
    *shared.FLEET,
    shared.STRATEGY,
    shared.FAULT,
    shared.SAG,
    shared.MONITOR,
    shared.LIMITS.but(
        help=shared.LIMITS.help + " The strategies coordinated and joint take no bus or element "
        "outside its limit, or further outside. In a fault or sag, protection keeps each device "
        "that saw it seeing it, and the only other guard is on the overvoltage that joint causes."
    ),
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.PICKUP_MARGIN,
    shared.MINIMISE,
    shared.CONTROLS,
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    shared.DYNAMIC,
    shared.RELAYS,
    shared.HEAD,
    shared.FAIL_ABOVE,
    *shared.OPERATING_POINT,
    *shared.OUTPUT,
)
