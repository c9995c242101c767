"""Each conductor of a line that is built from wires, against its amps in plain OpenDSS."""

import numpy as np
import pytest
from in_process import check, codes
from plain_opendss import Plain
from small_models import SOURCE, write

WIRE = "rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1.4 radunits=cm"
CABLE = f"epsr=2.3 inslayer=0.55 diains=2.7 diacable=3.3 {WIRE}"
LIBRARY = f"""{SOURCE}\
New WireData.big {WIRE} normamps=400
New WireData.mid like=big normamps=200
New WireData.thin like=big normamps=90
New WireData.unrated {WIRE}
New CNData.big k=13 diastrand=0.16 rstrand=9 {CABLE} normamps=260
New CNData.small k=13 diastrand=0.16 rstrand=9 {CABLE} normamps=120
New TSData.tape diashield=2.9 tapelayer=0.012 tapelap=20 {CABLE} normamps=170
New TSData.light diashield=2.9 tapelayer=0.012 tapelap=20 {CABLE} normamps=70
New LineSpacing.four nconds=4 nphases=4 units=m x=[-1 0 1 0.3] h=[9 9.5 9 7]
New LineSpacing.three like=four nphases=3
New LineSpacing.duct nconds=4 nphases=3 units=m x=[-0.2 0 0.2 0.4] h=[-1 -1 -1 -1]
New LineGeometry.g nconds=4 nphases=3 spacing=four wires=[big big big thin]
"""
CABLED = (
    "New LineGeometry.c nconds=4 nphases=3 spacing=duct cncables=[big small big] nphases=3 "
    "wires=[big]"
)
FOUR = "spacing=four wires=[big big big thin]"


def model(folder, line, before="", after="", conductors=4):
    ends = "bus1=grid.1.2.3.0 bus2=far.1.2.3.4" if conductors == 4 else "bus1=grid bus2=far"
    return write(
        folder,
        f"{LIBRARY}{before}\nNew Line.l {ends} {line} length=1 units=km\n{after}\n"
        f"New Load.a phases=1 bus1=far.2.{4 if conductors == 4 else 0} kv=6.35 kw=450\n",
    )


@pytest.mark.parametrize(
    ("before", "line", "after", "ratings"),
    [
        ("", FOUR, "", [400, 400, 400, 90]),
        ("", "spacing=four wires=[thin big big mid]", "", [90, 400, 400, 200]),
        ("", "spacing=four wires=[thin big big mid] emergamps=900", "", [90, 400, 400, 200]),
        ("", "spacing=four wires=[big thin big mid] emergamps=900", "", [400, 90, 400, 200]),
        ("", "spacing=four wires=[unrated mid big big]", "", [np.inf, 200, 400, 400]),
        ("", f"{FOUR} normamps=150", "", [150] * 4),
        ("", f"{FOUR} normamps=400", "", [400, 400, 400, 90]),
        ("", FOUR, "Edit Line.l normamps=150", [150] * 4),
        ("", FOUR, "Edit Line.l wires=[big mid big big]", [400, 200, 400, 400]),
        ("", FOUR, "Edit WireData.thin normamps=50", [400, 400, 400, 50]),
        ("", "spacing=three wires=[big mid big thin]", "", [400, 200, 400]),
        ("", "spacing=duct cncables=[big small big] wires=[thin]", "", [260, 120, 260]),
        ("", "spacing=duct cncables=[small big big] wires=[big]", "", [120, 260, 260]),
        ("", "spacing=duct tscables=[tape light tape] wires=[thin]", "", [170, 70, 170]),
        (f"{CABLED} reduce=y", "geometry=c", "", [260, 120, 260]),
        ("", "geometry=g", "", [400, 400, 400, 90]),
        ("", "geometry=g normamps=150", "", [150] * 4),
        ("Edit LineGeometry.g normamps=150", "geometry=g", "", [150] * 4),
        ("Edit LineGeometry.g cond=1 wire=mid", "geometry=g", "", [200, 400, 400, 90]),
        ("New LineGeometry.h like=g wires=[mid mid mid big]", "geometry=h", "", [200] * 3 + [400]),
        ("New LineGeometry.h like=g cond=2 wire=mid reduce=y", "geometry=h", "", [400, 200, 400]),
    ],
)
def test_each_conductor_has_its_own_rating(before, line, after, ratings, tmp_path):
    master = model(tmp_path, line, before, after, len(ratings))
    amps = np.abs(Plain.settled(master).currents("Line.l"))
    result = check(master)
    assert result["max_loading_pct"] == pytest.approx(100 * (amps / ratings).max(), rel=1e-4)
    assert not {"wires-not-copied", "impedance-kept"} & codes(result)


@pytest.mark.parametrize("own", ["", "Edit Line.m spacing=three wires=[big mid big thin]"])
def test_a_copy_of_a_line_needs_wires_of_its_own(own, tmp_path):
    copy = f"New Line.m like=l bus1=far bus2=end\n{own}"
    master = model(tmp_path, "spacing=three wires=[big mid big thin]", after=copy, conductors=3)
    plain = Plain.settled(master)
    plain.dss.Lines.Name("m")
    assert ("wires-not-copied" in codes(check(master))) == (plain.dss.Lines.Spacing() == "")


@pytest.mark.parametrize("line", [FOUR, "geometry=g"])
@pytest.mark.parametrize("edit", ["length=5", "length=5 geometry=g"])
def test_an_edit_that_the_engine_passes_over_is_reported(line, edit, tmp_path):
    master = model(tmp_path, line)
    before = Plain.settled(master).losses_kw()
    master.write_text(f"{master.read_text()}Edit Line.l {edit}\n")
    is_passed_over = Plain.settled(master).losses_kw() == pytest.approx(before, rel=1e-3)
    assert ("impedance-kept" in codes(check(master))) == is_passed_over
