"""The tool's figures for a generated feeder, by the feeder's own bus keys and conductor labels."""

import contextlib
import tempfile
from pathlib import Path

import in_process
import planning_support
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ovua_feeder import Inverter

STATE = (
    "worst_vuf_pct",
    "v_min_pu",
    "v_max_pu",
    "max_loading_pct",
    "head_i2_amps",
    "head_3i0_amps",
)


def for_seeds(count):
    """Run a test on `count` seeds. A smaller seed is no simpler a feeder, so none is shrunk."""
    limited = settings(max_examples=count, phases=[Phase.explicit, Phase.generate])
    return lambda test: limited(given(seed=st.integers(0, 2**32))(test))


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


class Checked:
    """What `check` says. A conductor's row is keyed by (bus, label), and a bus's by its key."""

    def __init__(self, feeder):
        with scratch() as folder:
            result = in_process.check(feeder.write(folder))
        keys = {bus.name: key for key, bus in feeder.buses.items()}
        labels = {
            (bus.name, node): (key, label)
            for key, bus in feeder.buses.items()
            for label, node in bus.nodes.items()
        }
        rows = result.tables["conductors"].fillna({"phase": "", "earthing": ""}).itertuples()
        self.conductors = {labels[row.bus, int(row.node)]: row for row in rows}
        self.buses = {keys[row.bus]: row for row in result.tables["buses"].itertuples()}
        self.state = {name: result[name] for name in STATE}
        self.warnings = in_process.codes(result)


def studied(feeder, key, kva):
    """The state before and after one inverter at the bus `key` is dispatched."""
    inverter = Inverter(bus=feeder.buses[key].name, kva=kva, kw=kva / 4)
    with scratch() as folder:
        result = in_process.study(feeder.write(folder), [inverter])
    return tuple({name: result[when][name] for name in STATE} for when in ("before", "after"))


def capacities_kw(feeder, sites, criteria=("vuf", "voltage", "thermal")):
    names = [feeder.site_name(site) for site in sites]
    with scratch() as folder:
        result = planning_support.hosting(
            feeder.write(folder), sites=names, criteria=",".join(criteria)
        )
    found = result.tables["hosting"].set_index("site")["kw_without"]
    return {site: found[name] for site, name in zip(sites, names, strict=True)}
