"""Fleets and problems for tests of the parts below the public calls."""

import contextlib
import tempfile

from ovua_feeder import Inverter
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.devices.connection import Outlet
from ovua_feeder.devices.connections import three_wire
from ovua_feeder.devices.fleet import Fleet, Member
from ovua_feeder.grid.feeder import Feeder


def lone(**ratings):
    """One three-wire inverter of 1 kVA, on no network."""
    outlet = Outlet(0, (1, 2, 3), None, 1.0, [])
    return Fleet([Member(Inverter("bus", 1.0, **ratings), outlet, three_wire.CONNECTION)])


def feeder_of(master, inverters=()):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        return Feeder(read_inputs(master, inverters))
