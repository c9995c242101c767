"""The columns that several commands have, by their names in the CSV files and the JSON.

A command declares the rest in its `tables.py`, as `COLUMNS = SHARED | {...}`.
"""

from ovua_feeder.results.table import Column

_NAMES = {
    "name": Column("Inverter"),
    "bus": Column("Bus"),
    "connected": Column("Connection", short="type"),
    "element": Column("Element"),
    "feeder": Column("Feeder"),
    "site": Column("Site"),
    "strategy": Column("Strategy"),
    "status": Column("Status"),
    "failed": Column("Status"),
    "verdict": Column("Verdict"),
    "message": Column("Why"),
    "outdated": Column("Outdated"),
}
_UNBALANCE = {
    "vuf_pct": Column("VUF", "%", 3),
    "vuf_before_pct": Column("VUF before", "%", 2, short="VUF %\nbefore"),
    "vuf_after_pct": Column("VUF after", "%", 2, short="VUF %\nafter"),
    "v0_v1_pct": Column("V0/V1", "%", 3),
    "v0_v1_before_pct": Column("V0/V1 before", "%", 2, short="V0/V1 %\nbefore"),
    "v0_v1_after_pct": Column("V0/V1 after", "%", 2, short="V0/V1 %\nafter"),
    "worst_vuf_pct": Column("Worst VUF", "%", 3),
    "worst_v0_pct": Column("Worst V0/V1", "%", 3),
    "worst_bus": Column("At bus"),
    "buses_above_limit": Column("Buses above the limit", digits=0),
}
_FEEDER = {
    "v_min_pu": Column("Lowest voltage", "pu", 3),
    "v_max_pu": Column("Highest voltage", "pu", 3),
    "max_loading_pct": Column("Highest loading", "%", 1),
    "load_scale": Column("Load scale", digits=2),
    "tap_pu": Column("Ratio", "pu", 5),
}
_RATINGS_AND_SETTINGS = {
    "kva": Column("Rating", "kVA", 1),
    "kw": Column("Output", "kW", 1),
    "imax_pu": Column("Limit in a fault", "pu", 2),
    "storage_kw": Column("Storage", "kW", 1),
    "wires": Column("Wires", digits=0),
    "i2_max_pu": Column("Most I2", "pu", 2),
    "k2": Column("Gain", "pu", 2, short="k2\npu"),
    "k2_lead_deg": Column("Lead", "°", 1),
    "k2_tau_s": Column("Lag", "s", 3),
    "replaces": Column("Replaces"),
    "r_loss_pu": Column("Loss resistance", "pu", 3),
    "ride_through": Column("Ride-through"),
}
_SET_POINTS = {
    "i2": Column("I2", "pu", 3),
    "i2_deg_from_v1": Column("I2 from V1", "°", 0, short="from V1\ndeg"),
    "i0": Column("I0", "pu", 3),
    "p_kw": Column("P", "kW", 1),
    "q_kvar": Column("Q", "kvar", 1),
    "peak_phase_pu": Column("Highest phase", "pu", 2),
    "ripple_pu": Column("Ripple", "pu", 2),
    "settling_cycles": Column("Settled from", "cycle", 0),
}

SHARED = _NAMES | _UNBALANCE | _FEEDER | _RATINGS_AND_SETTINGS | _SET_POINTS
