"""One connection a file, each with a `CONNECTION`."""

from ovua_feeder.common.plugins import load_from, names_in
from ovua_feeder.devices.connection import Connection

CONNECTIONS: list[Connection] = [
    load_from(__name__, each).CONNECTION for each in names_in(__name__)
]
