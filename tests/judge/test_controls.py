"""What regulators and capacitors do, against plain OpenDSS with its controls released."""

import itertools

import pytest
from in_process import codes, confirmed, replay, study
from plain_opendss import Plain
from small_models import PAIR, RADIAL, REGULATED, write

from ovua_feeder import Inverter

GANGED = RADIAL.replace("bus1=grid bus2=mid", "bus1=boost bus2=mid") + (
    "New Transformer.reg phases=3 buses=[grid boost] kvs=[11 11] kvas=[6000 6000] xhl=0.1\n"
    "New RegControl.reg transformer=reg winding=2 vreg=124 band=1 ptratio=52.9\n"
)
VOLT_VAR = """\
New Generator.hydro bus1=mid kv=11 kw=100 pf=1
New PVSystem.roof phases=1 bus1=far.1 kv=6.35 kva=600 pmpp=200
New XYCurve.slope npts=4 xarray=[0.92 1 1.001 1.08] yarray=[0.44 0 0 -0.44]
New InvControl.roof mode=voltvar vvc_curve1=slope deltaq_factor=0.2
Set maxcontroliter=100
"""


@pytest.fixture
def regulated(tmp_path):
    return write(tmp_path, REGULATED)


def test_the_base_case_settles_with_the_inverters_output(regulated):
    fleet = [Inverter("far", 1500, kw=1200)]
    plain = Plain.settled(regulated)
    unloaded = plain.taps()
    before = replay(study(regulated, fleet), "before")
    assert before.injections()[0].kva_out == pytest.approx(1200, abs=0.01)
    held = before.taps()
    before.release_controls()
    assert before.taps() == held != unloaded


def test_after_controls_is_the_same_currents_with_the_controls_released(regulated):
    result = study(regulated, PAIR)
    plain = confirmed(result, PAIR)
    frozen = plain.taps()
    assert frozen == replay(result, "before").taps()
    plain.release_controls()
    assert plain.taps() != frozen
    assert result.after_controls_vuf_pct == pytest.approx(plain.worst_vuf(), abs=1e-3)
    steps = [(tap - 1) / 0.00625 for tap in plain.taps().values()]
    assert result.taps["step_after_controls"].tolist() == pytest.approx(steps)
    assert plain.worst_vuf() > result.after_vuf_pct + 0.1
    assert "controls-undo" in codes(result)


def test_with_no_controls_nothing_is_undone(tmp_path):
    result = study(write(tmp_path, RADIAL), PAIR, controls="optimise")
    assert result.after_controls_vuf_pct == pytest.approx(result.after_vuf_pct, abs=1e-5)
    assert codes(result) & {"controls-undo", "controls-unused"} == {"controls-unused"}


@pytest.mark.parametrize("strategy", ["coordinated", "joint", "ovua-iterated"])
def test_acting_controls_come_to_rest(regulated, strategy):
    result = study(regulated, PAIR, controls="act", strategy=strategy)
    plain = confirmed(result, PAIR)
    held = plain.taps()
    assert held != replay(result, "before").taps()
    plain.release_controls()
    assert result.converged
    assert plain.taps() == held
    assert result.after_controls_vuf_pct == pytest.approx(result.after_vuf_pct, abs=1e-3)


def test_controls_that_never_rest_are_reported_as_hunting(tmp_path):
    """Each dispatch turns the bank's voltage control over, and so calls for the other."""
    text = RADIAL + (
        "New Capacitor.bank phases=1 bus1=far.1 kv=6.35 kvar=200\n"
        "New CapControl.c Line.second 2 bank type=voltage ptratio=63.5 on=90 off=110\n"
    )
    master, fleet = write(tmp_path, text), [Inverter("far", 4000)]
    settled = abs(Plain.settled(master).pair_pu(["far"])[1, 0])

    def contrary(problem):
        bank_is_in = abs(abs(problem.v2_pu[0]) - settled) < 1e-4
        push = 1 if bank_is_in else -1
        return push * problem.v1_pu / abs(problem.v1_pu) * abs(problem.z2_pu[0]) / problem.z2_pu[0]

    result = study(master, fleet, strategy=contrary, controls="act")
    assert "hunting" in codes(result)
    assert not result.converged
    confirmed(result, fleet)


def test_each_strategy_of_a_comparison_starts_from_the_base_case(regulated):
    for controls in ("act", "optimise"):
        together = study(regulated, PAIR, strategy="joint,coordinated", controls=controls)
        alone, second = study(regulated, PAIR, controls=controls), together.runs["coordinated"]
        assert second.before_vuf_pct == pytest.approx(alone.before_vuf_pct, abs=1e-6)
        assert second.after_vuf_pct == pytest.approx(alone.after_vuf_pct, abs=1e-4)
        for run in together.runs.values():
            confirmed(run, PAIR)


@pytest.mark.parametrize("adopt", ["none", "three-phase"])
def test_each_strategy_has_the_same_base_case_under_an_inverter_control(tmp_path, adopt):
    model = write(tmp_path, REGULATED + VOLT_VAR)
    fleet = [Inverter("far", 700, kw=500)]
    first, second = study(model, fleet, adopt=adopt, strategy="coordinated,none").runs.values()
    assert second.before_vuf_pct == pytest.approx(first.before_vuf_pct, abs=1e-6)
    assert second.before_vuf_pct == pytest.approx(replay(second, "before").worst_vuf(), abs=1e-4)


def test_taps_alone_come_close_to_an_exhaustive_search(regulated):
    result = study(regulated, [Inverter("far", 100)], strategy="none", controls="optimise")
    plain, best = Plain.settled(regulated), 100
    centre = [round((tap - 1) / 0.00625) for tap in plain.taps().values()]
    for moves in itertools.product(range(-4, 5), repeat=3):
        for name, step, move in zip("abc", centre, moves, strict=True):
            plain.run(f"Edit Transformer.reg{name} wdg=2 tap={1 + 0.00625 * (step + move)}")
        plain.solve()
        ranges = plain.voltage_ranges().values()
        if all(low >= 0.95 and high <= 1.05 for low, high in ranges):
            best = min(best, plain.worst_vuf())
    assert best < result.before_vuf_pct - 0.1
    assert confirmed(result).worst_vuf() <= best + 0.002


def test_a_ganged_regulator_has_one_tap_and_does_no_worse_than_frozen(tmp_path):
    master = write(tmp_path, GANGED)
    result = study(master, PAIR, controls="optimise")
    (tap,) = result["taps"]
    assert confirmed(result, PAIR).taps() == pytest.approx({"reg": 1 + tap["step_after"] / 160})
    assert tap["step_after"] == round(tap["step_after"])
    assert result.after_vuf_pct <= study(master, PAIR).after_vuf_pct + 1e-3
