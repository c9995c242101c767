"""A feeder's buses and their coordinates, for the checks that come before a study."""

from dataclasses import replace

import pandas as pd

from ovua_feeder.commands.shared.records import map_tables
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs


def buses(inputs: FeederInputs) -> pd.DataFrame:
    with scoped_engines():
        return map_tables(Feeder(replace(inputs, inverters=(), adopt=None)))["map_buses"]
