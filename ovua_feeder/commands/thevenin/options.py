"""The options of `thevenin`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Options

OPTIONS = Options(
    "thevenin",
    shared.FEEDER,
    *shared.FLEET,
    shared.FAULT,
    shared.SAG,
    *shared.OPERATING_POINT,
    *shared.OUTPUT,
)
