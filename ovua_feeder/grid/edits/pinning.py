"""Commands that put a model's controlled elements where a run through time has left them."""

from collections.abc import Iterator

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading import kvar_limits
from ovua_feeder.grid.survey import each, edit
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex


def switching_commands(feeder: Feeder) -> Iterator[str]:
    """The taps and the switched capacitors, as they now stand."""
    yield from (each.command(tap) for each, tap in zip(feeder.regulators, feeder.taps, strict=True))
    yield from capacitor_commands(feeder)


def capacitor_commands(feeder: Feeder) -> Iterator[str]:
    dss = feeder.engine.dss
    value = dss.Properties.Value
    switched = {value("capacitor").lower() for _ in each(dss, "capcontrol")}
    for name in each(dss, "capacitor"):
        if name.partition(".")[2].lower() in switched:
            yield edit(name, f"states={value('states')}")
            yield f"{'open' if dss.CktElement.IsOpen(1, 0) else 'close'} {quote(name)} 1"


def pinning_commands(feeder: Feeder, v: Complex) -> Iterator[str]:
    """Taps, capacitors, storage, and generation under a control, as they stand at the volts `v`.

    Everything else follows from the time alone.
    """
    dss = feeder.engine.dss
    value = dss.Properties.Value
    modes = [value("mode") + value("combimode") for _ in each(dss, "invcontrol")]
    if modes:
        yield "cleanup"  # Until a time step ends, volt-watt holds each unit at the snapshot's kW.
    yield from switching_commands(feeder)

    feeder.kernel.load_currents(v)
    for name in each(dss, "storage"):
        stored = f"dispmode=external kwhstored={value('kwhstored')}"
        idle = value("state").lower() == "idling"
        power = "state=idling" if idle else f"kw={value('kw')}"
        yield edit(name, f"{stored} {power} kvar={value('kvar')}")
    if any(each(dss, "gendispatcher")):
        for name in each(dss, "generator"):
            yield edit(name, f"kw={value('kw')} kvar={value('kvar')}{kvar_limits.restated(dss)}")
    if modes or any(each(dss, "expcontrol")):
        curtails = any("voltwatt" in mode.lower() or "vw" in mode.lower() for mode in modes)
        for name in each(dss, "pvsystem"):
            # The interface keeps an active element of its own.
            dss.PVsystems.Name(name.partition(".")[2])
            kw, kvar = dss.PVsystems.kW(), dss.PVsystems.kvar()
            cap = f" %pmpp={100 * kw / float(value('pmpp'))!r}" if curtails and kw > 0 else ""
            yield edit(name, f"kvar={kvar!r}{cap}")
