"""Taking over the model's own generation. Expected outputs are plain OpenDSS's on the model."""

import pytest
from in_process import codes, confirmed, replay, study
from plain_opendss import Plain
from small_models import RADIAL, REGULATED, write

from ovua_feeder import InputError, Inverter

PV = "New PVSystem.roof phases=3 bus1=far kv=11 kva=500 pmpp=400 irradiance=0.6\n"
BATTERY = "New Storage.bank phases=3 bus1=mid kv=11 kva=300 kwrated=250 kwhrated=900 %stored=60 "
VOLT_VAR = """\
New XYCurve.droop npts=4 xarray=[0.9 0.95 1.0 1.1] yarray=[0.3 0.3 -0.2 -0.5]
New InvControl.vv mode=voltvar vvc_curve1=droop deltaq_factor=0.2
"""
PEAK_SHAVING = "New StorageController.sc element=Line.first modedischarge=peakshave kwtarget=1050\n"
ELEMENTS = {
    "pv": ("pvsystem.roof", PV),
    "pv absorbing vars": ("pvsystem.roof", PV.replace("kv=11", "kv=11 pf=-0.9")),
    "pv in delta": ("pvsystem.roof", PV.replace("kv=11", "kv=11 conn=delta")),
    "pv under volt-var": ("pvsystem.roof", PV + VOLT_VAR),
    "idle battery": ("storage.bank", BATTERY + "\n"),
    "charging battery": ("storage.bank", BATTERY + "state=charging %charge=40\n"),
    "battery under a controller": ("storage.bank", BATTERY + "\n" + PEAK_SHAVING),
    "generator": ("generator.mill", "New Generator.mill bus1=far kv=11 kw=200 pf=0.9 kva=400\n"),
}


def output_of(plain, element):
    plain.currents(element)
    return -complex(*plain.dss.CktElement.TotalPowers()[:2])


@pytest.mark.parametrize("name", ELEMENTS)
@pytest.mark.parametrize("controls", ["frozen", "act"])
def test_an_element_is_replaced_at_its_present_output(name, controls, tmp_path):
    element, text = ELEMENTS[name]
    master = write(tmp_path, REGULATED + text)
    original = Plain.settled(master)
    result = study(master, controls=controls, limits="none")
    (told,) = (notice for notice in result.warnings if notice.code == "adopted")
    assert element in told.message
    (before,) = replay(result, "before").injections()
    assert before.kva_out == pytest.approx(output_of(original, element), abs=0.5)
    # The element gave each phase the same power, and the inverter gives each the same current.
    assert result.before_vuf_pct == pytest.approx(original.worst_vuf(), abs=0.03)

    plain = confirmed(result)
    assert plain.injections()[0].kva_out.real == pytest.approx(before.kva_out.real, abs=0.01)
    assert controls == "act" or result.after_vuf_pct < result.before_vuf_pct - 0.05
    plain.release_controls()
    assert result.after_controls_vuf_pct == pytest.approx(plain.worst_vuf(), abs=0.005)
    plain.dss.Circuit.SetActiveElement(element)
    assert not plain.dss.CktElement.Enabled()


def test_in_a_fault_a_battery_absorbs_power_and_pv_does_not(tmp_path):
    result = study(write(tmp_path, RADIAL + PV + BATTERY + "\n"), fault="far:bc:2")
    rows = {row["name"]: row for row in result["inverters"]}
    assert (rows["roof"]["p_min_kw"], rows["roof"]["p_max_kw"]) == pytest.approx((0, 240), abs=0.1)
    assert (rows["bank"]["p_min_kw"], rows["bank"]["p_max_kw"]) == pytest.approx((-250, 250))
    pv, battery = confirmed(result).injections()
    assert pv.kva_out.real > -0.1
    assert battery.kva_out.real < -1
    assert "generation-in-fault" not in codes(result)


def test_single_phase_pv_stays_in_the_model_under_its_control(tmp_path):
    small = "New PVSystem.shed phases=1 bus1=far.2 kv=6.35 kva=60 pmpp=40\n"
    master = write(tmp_path, REGULATED + PV + small + VOLT_VAR)
    result = study(master)
    assert result.inverters["name"].tolist() == ["roof"]
    expected = output_of(Plain.settled(master), "pvsystem.shed")
    assert output_of(confirmed(result), "pvsystem.shed") == pytest.approx(expected, abs=0.5)


def test_elements_of_one_name_are_told_apart(tmp_path):
    result = study(write(tmp_path, RADIAL + PV + BATTERY.replace("bank", "roof") + "\n"))
    assert result.inverters["name"].tolist() == ["pvsystem.roof", "storage.roof"]


def test_named_inverters_leave_the_models_own_in_place(tmp_path):
    result = study(write(tmp_path, RADIAL + PV), [Inverter("mid", 100)])
    assert output_of(confirmed(result), "pvsystem.roof").real == pytest.approx(240, abs=0.1)


def test_with_nothing_to_take_over_the_message_says_how_to_add_one(tmp_path):
    with pytest.raises(InputError, match="--inverter BUS:KVA"):
        study(write(tmp_path, RADIAL + PV + "Disable PVSystem.roof\n"))


@pytest.mark.parametrize(
    "settings",
    [
        "%stored=100",
        "%stored=20",
        "%stored=35 %reserve=40",
        "kwhstored=900",
        "%charge=30 %discharge=70",
        "kva=200",
        "%kwrated=40",
    ],
)
def test_a_batterys_range_is_what_opendss_gives_when_told_to(settings, tmp_path):
    text = f"{RADIAL}{BATTERY}%idlingkw=0 {settings}\n"
    told = [
        output_of(Plain.settled(write(tmp_path, f"{text}~ state={state}\n")), "storage.bank").real
        for state in ("charging", "discharging")
    ]
    result = study(write(tmp_path, text), fault="far:bc:2")
    (row,) = result["inverters"]
    assert [row["p_min_kw"], row["p_max_kw"]] == pytest.approx(told, abs=0.1)
    assert told[0] - 0.5 <= confirmed(result).injections()[0].kva_out.real <= told[1] + 0.5


def test_settings_that_no_longer_act_are_named(tmp_path):
    result = study(write(tmp_path, RADIAL + PV.replace("kv=11", "kv=11 model=2 pfpriority=yes")))
    (told,) = (each for each in result.warnings if each.code == "settings-dropped")
    assert "pvsystem.roof (Model=2 PFPriority=yes)" in told.message
    assert "settings-dropped" not in codes(study(write(tmp_path, RADIAL + PV + BATTERY + "\n")))


def test_a_battery_that_has_filled_by_the_hour_studied_takes_no_more(tmp_path):
    """It lacks 360 kWh, and stores 225 kWh in an hour."""
    shape = "New Loadshape.fill npts=6 interval=1 mult=[-1 -1 -1 -1 -1 -1]\n"
    master = write(tmp_path, f"{RADIAL}{shape}{BATTERY}%idlingkw=0 dispmode=follow daily=fill\n")
    floors = [study(master, fault="far:bc:2", at=at)["inverters"][0]["p_min_kw"] for at in (1, 5)]
    assert floors == pytest.approx([-250, 0], abs=0.1)
