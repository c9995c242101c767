"""A live circuit keeps what the engine's Save leaves out. The oracle is that engine's own run."""

import pytest
from in_process import check, codes
from plain_opendss import Plain
from planning_support import timeseries
from small_models import RADIAL, write

from ovua_feeder import InputError

BASE = f"""{RADIAL}\
New LoadShape.day npts=4 interval=6 mult=[.4 .8 1.3 .5]
New LoadShape.year npts=4 interval=6 mult=[1 .2 .3 .9]
Edit Load.farm daily=day
"""
SPOT = "phases=1 bus1=far.2 kv=6.35"
PRICED = f"New Generator.g {SPOT} kw=400 dispmode=price dispvalue=60\n"
LEVEL = f"New Generator.g {SPOT} kw=400 dispmode=loadlevel dispvalue=0.85\n"
IN_TIME = {
    "price curve from a file": (
        PRICED + "New PriceShape.p npts=4 interval=6 csvfile=four.csv\nSet PriceCurve=p",
        "daily",
    ),
    "price signal": (PRICED + "Set PriceSignal=70", "daily"),
    "default daily shape": (LEVEL + "Set DefaultDaily=year", "daily"),
    "default yearly shape": (LEVEL + "Set DefaultYearly=year", "yearly"),
    "mode": ("Edit Load.farm yearly=year", "daily"),
    "duty mode": ("Edit Load.farm duty=year", "duty"),
    "temperature and its curve from files": (
        "New TShape.t npts=4 interval=6 csvfile=four.csv\nNew XYCurve.c npts=2 csvfile=curve.csv\n"
        f"New PVSystem.p {SPOT} kva=500 pmpp=400 tdaily=t p-tcurve=c",
        "daily",
    ),
    "hours from a file": (
        "New LoadShape.h npts=3 interval=0 csvfile=hours.csv\nEdit Load.pump daily=h",
        "daily",
    ),
}
AT_ONCE = {
    "allocation factors": f"New Load.x {SPOT} xfkva=600 pf=0.9\nSet AllocationFactors=0.9",
    "hour": f"New Capacitor.c {SPOT} kvar=300 states=[0]\nNew CapControl.c capacitor=c "
    "element=Line.second type=time on=7 off=20\nSet hour=12",
    "power factor and kW shape": "New LoadShape.pq npts=2 pqcsvfile=power.csv useactual=yes\n"
    f"New Load.x {SPOT} kw=300 pf=0.7 daily=pq",
    "billing factors": f"New Load.x {SPOT} kwh=60000 pf=0.9\nSet CFactors=2",
    "growth from a file": "New GrowthShape.g npts=2 csvfile=growth.csv\nEdit Load.farm growth=g\n"
    "Set Year=3",
    "taps of an autotransformer": "New AutoTrans.a phases=3 windings=2 xhx=3 buses=[far low] "
    "conns=[s w] kvs=[11 6.6] kvas=[900 900]\nNew Load.x bus1=low kv=6.6 kw=300\n"
    "New RegControl.a transformer=a winding=2 vreg=124 band=1 ptratio=31.75",
}


def live(folder, text):
    (folder / "four.csv").write_text("20\n90\n70\n10\n")
    (folder / "curve.csv").write_text("0,1.1\n100,0.3\n")
    (folder / "hours.csv").write_text("0,1\n6,3\n24,1\n")
    (folder / "power.csv").write_text("100,10\n400,20\n")
    (folder / "growth.csv").write_text("1,1.1\n2,1.2\n")
    return Plain(write(folder, f"{BASE}{text}\n", "11 6.6"))


def own_run(plain):
    plain.run("Set stepsize=6h number=1 tolerance=1e-8")
    return [(plain.solve(), plain.worst_vuf())[1] for _ in range(4)]


@pytest.mark.parametrize("setting", IN_TIME)
def test_the_copy_runs_through_time_as_the_circuit_does(tmp_path, setting):
    text, mode = IN_TIME[setting]
    plain = live(tmp_path, text)
    plain.run(f"Set mode={mode}")
    steps = timeseries(plain.dss, adopt="none", step="6h").steps
    assert list(steps["vuf_before_pct"]) == pytest.approx(own_run(plain), abs=1e-3)


def test_the_copy_has_the_class_of_shapes_of_time_mode(tmp_path):
    plain = live(tmp_path, "Edit Load.farm yearly=year")
    plain.run("Set mode=time loadshapeclass=daily hour=6")
    steps = timeseries(plain.dss).steps
    assert list(steps["vuf_before_pct"]) == pytest.approx(own_run(plain), abs=1e-3)


def test_the_copy_starts_with_the_fuel_and_the_charge_that_are_left(tmp_path):
    text = f"New Generator.g {SPOT} kw=300 usefuel=yes fuelkwh=14000\n"
    text += f"New Storage.s {SPOT} kva=200 kwrated=100 kwhrated=3000 dispmode=follow daily=day"
    plain = live(tmp_path, text)
    plain.run("Set mode=daily")
    own_run(plain)
    steps = timeseries(plain.dss, adopt="none").steps
    assert list(steps["vuf_before_pct"]) == pytest.approx(own_run(plain), abs=1e-3)


@pytest.mark.parametrize("setting", AT_ONCE)
def test_the_copy_solves_as_the_circuit_does(tmp_path, setting):
    plain = live(tmp_path, AT_ONCE[setting])
    plain.run("Set tolerance=1e-8 maxiterations=100", "Solve")
    result = check(plain.dss)
    assert "live-differs" not in codes(result)
    assert result["worst_vuf_pct"] == pytest.approx(plain.worst_vuf(), abs=1e-3)


def test_a_positive_sequence_circuit_is_refused_as_its_script_is(tmp_path):
    plain = live(tmp_path, "Set CktModel=Positive")
    with pytest.raises(InputError, match="positive-sequence"):
        check(plain.dss)
