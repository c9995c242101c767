"""A unit that is taken over keeps its kvar limits. The limits are those that OpenDSS enforces."""

import pytest
from in_process import study
from plain_opendss import Plain
from small_models import RADIAL, write

ON_THE_LOW_PHASE = "phases=1 bus1=far.1 kv=6.35 kva=300"


def kvar_given(folder, element):
    """It is on the lowest phase, so support wants all the kvar that it can give."""
    result = study(write(folder, f"{RADIAL}{element}\n"), adopt="all", limits="none")
    return result["inverters"][0]["q_kvar"]


@pytest.mark.parametrize(
    "settings",
    [
        "kvar=10 maxkvar=40",
        "kvar=20 maxkvar=40",
        "model=3 vpu=1.1 maxkvar=40 minkvar=-40",
    ],
)
def test_a_generator_stops_at_its_maxkvar(tmp_path, settings):
    given = kvar_given(tmp_path, f"New Generator.g kw=50 {settings} {ON_THE_LOW_PHASE}")
    assert given == pytest.approx(40, abs=0.1)


def test_a_generator_that_states_no_limit_has_none(tmp_path):
    assert kvar_given(tmp_path, f"New Generator.g kw=50 kvar=20 {ON_THE_LOW_PHASE}") > 100


@pytest.mark.parametrize(
    ("irradiance", "kvarmax"), [*((each, "kvarmax=60") for each in (0.1, 0.25, 0.7)), (0.25, "")]
)
def test_the_limit_shrinks_with_the_output_as_in_opendss(tmp_path, irradiance, kvarmax):
    pv = (
        f"New PVSystem.p {ON_THE_LOW_PHASE} pmpp=200 irradiance={irradiance} %cutin=0 %cutout=0 "
        f"{kvarmax} %pminnovars=20 %pminkvarmax=60 wattpriority=yes"
    )
    plain = Plain.settled(write(tmp_path, f"{RADIAL}{pv} kvar=300\n"))
    plain.currents("pvsystem.p")
    most = -plain.dss.CktElement.TotalPowers()[1]
    assert kvar_given(tmp_path, pv) == pytest.approx(most, abs=0.5)
