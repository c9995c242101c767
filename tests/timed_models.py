"""Seeded models that mix every dispatch mode, kind of shape and control, and OpenDSS's own run."""

import numpy as np
from plain_opendss import Plain
from small_models import REGULATED, write

STEPS, STEP_S = 48, 1800
_SPOT = "phases=1 bus1=far.{node} kv=6.35"
_BATTERY = "New Storage.s{n} " + _SPOT + " kva=200 kwrated=150 kwhrated=500 %stored=50 "
_PV = "New PVSystem.p{n} " + _SPOT + " kva=300 pmpp=280 {mode}=sun "
_INVERTER = _PV + (
    "\nNew InvControl.i{n} derlist=[PVSystem.p{n}] varchangetolerance=1e-4 "
    "activepchangetolerance=1e-4 voltagechangetolerance=1e-5 deltaq_factor=0.2 deltap_factor=0.2 "
)
_CAPACITOR = (
    "New Capacitor.c{n} " + _SPOT + " kvar=200\n"
    "New CapControl.c{n} capacitor=c{n} element=Line.second "
)
PARTS = {
    "price storage": _BATTERY + "dispmode=price chargetrigger=45 dischargetrigger=75",
    "load-level storage": _BATTERY + "dispmode=loadlevel chargetrigger=0.65 dischargetrigger=0.9",
    "triggered storage": _BATTERY + "daily=a chargetrigger=0.5 dischargetrigger=1 timechargetrig=3",
    "following storage": _BATTERY + "dispmode=follow {mode}=cycle",
    "peak shaving": _BATTERY + "\nNew StorageController.k{n} element=Line.first elementlist=[s{n}] "
    "modedischarge=peakshave kwtarget=1100 modecharge=peakshavelow kwtargetlow=700 monphase=avg",
    "price generator": "New Generator.g{n} " + _SPOT + " kw=150 pf=1 dispmode=price dispvalue=60",
    "load-level generator": "New Generator.g{n} "
    + _SPOT
    + " kw=150 dispmode=loadlevel dispvalue=0.8",
    "dispatcher": "New Generator.g{n} " + _SPOT + " kw=50 pf=1\n"
    "New GenDispatcher.d{n} element=Line.first kwlimit=900 kwband=40 kvarlimit=900 genlist=[g{n}]",
    "actual kW": "New Load.l{n} " + _SPOT + " pf=0.9 {mode}=actual",
    "uneven hours": "New Load.l{n} " + _SPOT + " kw=150 {mode}=uneven",
    "exempt load": "New Load.l{n} " + _SPOT + " kw=150 status=exempt {mode}=b",
    "hot panel": _PV + "t{mode}=heat p-tcurve=derating",
    "volt-var": _INVERTER + "mode=voltvar vvc_curve1=vv",
    "volt-watt": _INVERTER + "mode=voltwatt voltwatt_curve=vw",
    "moving average": _INVERTER
    + "mode=dynamicreaccurr dbvmin=1 dbvmax=1 argralowv=5 argrahiv=5 dynreacavgwindowlen=2h",
    "capacitor by current": _CAPACITOR + "type=current ctratio=1 on=70 off=45",
    "capacitor by time": _CAPACITOR + "type=time on=7 off=20",
    "small fuse": "New Fuse.f{n} monitoredobj=Line.second ratedcurrent=30",
    "open tie": "New Line.t{n} bus1=grid bus2=far linecode=oh length=2 units=km\n"
    "New Recloser.t{n} monitoredobj=Line.t{n} phasetrip=900 groundtrip=900\nOpen Line.t{n} 1",
}


def timed_model(folder, seed, parts=None):
    """The master's path and the mode that its script asks for."""
    random = np.random.default_rng(seed)
    mode = ("daily", "yearly", "duty")[seed % 3]
    hours = np.arange(1, STEPS + 1) / 2

    def series(low, high):
        wave = np.sin(2 * np.pi * hours / 24 + random.uniform(0, 6)) + random.normal(0, 0.3, STEPS)
        return np.interp(wave, [-1.3, 1.3], [low, high]).round(3).tolist()

    even = f"npts={STEPS} minterval=30"
    sun = np.maximum(np.sin(np.pi * (hours - 6) / 12), 0).round(3).tolist()
    text = f"""{REGULATED}\
New LoadShape.a {even} mult={series(0.3, 1.3)}
New LoadShape.b {even} mult={series(0.3, 1.3)} qmult={series(0.5, 1.1)}
New LoadShape.sun {even} mult={sun}
New LoadShape.cycle {even} mult={series(-1, 1)}
New LoadShape.actual {even} mult={series(20, 200)} useactual=yes
New LoadShape.uneven npts=5 interval=0 hour=[0 0.5 7 16 24] mult=[1 .4 1.3 .2 1]
New TShape.heat {even} temp={series(10, 70)}
New PriceShape.market {even} price={series(20, 100)}
New XYCurve.derating npts=2 xarray=[0 100] yarray=[1.1 0.6]
New XYCurve.vv npts=4 xarray=[.5 .98 1.04 1.5] yarray=[1 1 -1 -1]
New XYCurve.vw npts=4 xarray=[.5 1.0 1.08 1.5] yarray=[1 1 0 0]
Edit Load.farm {mode}=a
Edit Load.mill daily=b
Set pricecurve=market maxcontroliter=300 maxiterations=100
"""
    chosen = random.choice(list(PARTS), 5, replace=False) if parts is None else parts
    for n, name in enumerate(chosen):
        text += PARTS[name].format(n=n, node=random.integers(1, 4), mode=mode) + "\n"
    master = write(folder, text)
    master.write_text(f"{master.read_text()}Set mode={mode}\n")
    return master, mode


def own_run(master, mode, *commands, steps=STEPS, step_s=STEP_S, read=Plain.worst_vuf):
    """`read` at each step of OpenDSS's own loop, from the settled snapshot, with no protection."""
    snapshot = master.with_name("snapshot.dss")
    snapshot.write_text(master.read_text().replace(f"Set mode={mode}\n", ""))
    plain = Plain.settled(snapshot, "Disable Fuse.*", "Disable Recloser.*", *commands)
    plain.run(f"Set mode={mode} stepsize={step_s}s number=1", "Set ControlMode=Static")
    found = []
    for _ in range(steps):
        plain.solve()
        found.append(read(plain))
    return np.array(found)
