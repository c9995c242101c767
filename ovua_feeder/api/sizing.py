"""The call that sizes a new fleet."""

from ovua_feeder.api import options
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Names, Range, Where
from ovua_feeder.api.results import SizeResult
from ovua_feeder.errors import InputError
from ovua_feeder.inverter import bus_name
from ovua_feeder.settings import Dispatching, Sizing


def size(
    feeder: Where,
    *,
    target_vuf: float,
    candidates: Names | None = None,
    max_sites: int | None = None,
    step_kva: float = 1.0,
    fault: str | None = None,
    sag: str | None = None,
    strategy: str = "coordinated",
    monitor: Names | None = None,
    limits: Names = "voltage,thermal",
    controls: str = "frozen",
    voltage_range: Range = (0.95, 1.05),
    head: Names | None = None,
    out: Where | None = None,
    report: bool = True,
) -> SizeResult:
    """Find the least total kVA of new inverters, and their sites, that meets `target_vuf` percent.

    The model's own generation stays as it is. In a fault or sag, the answer includes the storage.
    """
    how = Dispatching(
        options.strategies_of(strategy),
        options.event_of(fault, sag),
        options.monitor_of(monitor),
        options.limits_of(limits, voltage_range=voltage_range),
        controls,
    )
    if how.strategies not in (("coordinated",), ("joint",)):
        raise InputError("bad-strategy", "A fleet is sized for one strategy: coordinated or joint.")
    names = options.names_of("all" if candidates is None else candidates, "--candidates")
    named = None if names == ("all",) else tuple(dict.fromkeys(map(bus_name, names)))
    sizing = Sizing(float(target_vuf), named, max_sites, float(step_kva))
    with Call("sizing", feeder, (), out, report, ["inverters.csv"], head) as call:
        used = {key: value for key, value in options.described(how).items() if key != "vuf_limit"}
        used |= {"target_vuf": sizing.target_pct, "candidates": named and list(named)}
        used |= {"max_sites": max_sites, "step_kva": sizing.step_kva}
        return call.finish(SizeResult, call.run(how, sizing), used)
