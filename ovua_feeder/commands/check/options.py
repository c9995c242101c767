"""The options of `check`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Options, never

OPTIONS = Options(
    "check",
    shared.FEEDER,
    shared.INVERTERS.but(
        help="A table of inverters to add, at their output and with no support. By default the "
        "model is solved as it is.",
        unset=(),
    ),
    shared.INVERTER,
    shared.ADOPT,
    shared.FAULT,
    shared.SAG,
    shared.MONITOR,
    shared.LIMITS.but(default="none", in_shell=False, in_python=False, record_if=never),
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    shared.HEAD,
    shared.FAIL_ABOVE,
    *shared.OPERATING_POINT,
    *shared.OUTPUT,
)
