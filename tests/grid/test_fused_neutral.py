"""A fuse on a line that carries its neutral as a fourth phase."""

import pytest
from in_process import check, replay, study
from plain_opendss import Plain
from small_models import write

from ovua_feeder import InputError, Inverter

STREET = """\
Clear
New Circuit.street basekv=0.4 bus1=head Z1=[0.005 0.02] Z0=[0.005 0.02]
New Line.main phases=4 bus1=head.1.2.3.0 bus2=far.1.2.3.4 length=0.3 units=km
~ rmatrix=[.37|.05 .37|.05 .05 .37|.05 .05 .05 .37] xmatrix=[.8|.7 .8|.7 .7 .8|.7 .7 .7 .8]
~ cmatrix=[0|0 0|0 0 0|0 0 0 0]
New Load.a phases=1 bus1=far.1.4 kv=0.23 kw=12 model=2
New Load.b phases=1 bus1=far.2.4 kv=0.23 kw=3 model=2
"""
FUSE = "New Fuse.f monitoredobj=Line.main ratedcurrent=1000"


@pytest.mark.parametrize(
    ("state", "opened", "links"),
    [
        ("", "", "closed closed closed closed"),
        ("state=[closed closed open]", "Open Line.main 1 3\n", "closed closed open closed"),
        ("state=[closed closed closed open]", "Open Line.main 1 4\n", "closed closed closed open"),
    ],
)
def test_the_fourth_link_is_closed_unless_the_script_opens_it(tmp_path, state, opened, links):
    unfused = Plain.settled(write(tmp_path, STREET + opened, "0.4"))
    result = study(write(tmp_path, f"{STREET}{FUSE} {state}\n", "0.4"), [Inverter("head", 10)])
    plain = replay(result, "before")
    assert plain.currents("line.main") == pytest.approx(unfused.currents("line.main"), abs=0.01)
    plain.dss.Circuit.SetActiveElement("fuse.f")
    for key in ("state", "normal"):
        assert plain.dss.Properties.Value(key).strip("[]").replace(",", "").split() == links.split()


def test_a_fuse_on_more_conductors_is_refused(tmp_path):
    twin = "New Line.twin phases=6 bus1=head.1.2.3.1.2.3 bus2=far.1.2.3.1.2.3\n"
    with pytest.raises(InputError, match=r"fuse\.f on 6 conductors"):
        check(write(tmp_path, f"{STREET}{twin}{FUSE.replace('main', 'twin')}\n", "0.4"))
