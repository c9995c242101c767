"""Reclosers of newer releases, as the reader writes them for this engine."""

import pytest
from plain_opendss import Plain
from small_models import RADIAL, write

from ovua_feeder import InputError
from ovua_feeder.model.reader import read_model
from ovua_feeder.model.reclosers import BUILT_IN_MULTIPLES

HEAD = f"{RADIAL}New Recloser.r monitoredobj=Line.first"


def numbers(array):
    return [float(each) for each in array.strip("[]").split()]


def multiples(plain, curve):
    plain.run(f"? tcc_curve.{curve}.c_array")
    return numbers(plain.dss.Text.Result())


def test_the_built_in_curves_are_the_engine_s(tmp_path):
    plain = Plain(write(tmp_path, RADIAL))
    plain.dss.Circuit.SetActiveClass("tcc_curve")
    assert plain.dss.ActiveClass.AllNames() == list(BUILT_IN_MULTIPLES)
    for name, array in BUILT_IN_MULTIPLES.items():
        assert multiples(plain, name) == pytest.approx(numbers(array))


def test_a_slow_curve_follows_a_later_edit(tmp_path):
    text = (
        f"{HEAD} PhFastCurve=a PhSlowCurve=d PhFastPickup=300 PhSlowPickup=(300 2 *)\n"
        "Edit TCC_Curve.d c_array=[1.5 3 5 8 14]\n"
    )
    commands = read_model(write(tmp_path, text)).commands
    (script := tmp_path / "run.dss").write_text("\n".join(["clear", *(c.text for c in commands)]))
    plain = Plain(script)
    plain.run("? recloser.r.phasedelayed")
    assert multiples(plain, plain.dss.Text.Result()) == [3, 6, 10, 16, 28]


def test_a_stored_batch_still_knows_its_model(tmp_path):
    """The digest is what release 0.2.0 gives."""
    text = (
        f"{HEAD} GndFastCurve=a GndFastPickup=90\n~ GndSlowPickup=200 SinglePhTrip=yes\n"
        "New Fuse.f monitoredobj=Line.second CurveMultiplier=100\nEdit Recloser.r PhSlowPickup=5\n"
    )
    model = read_model(write(tmp_path, text))
    assert model.digest == "6581613a7bbcadaceef9a9f421d23bfa068e7118662ad0d26a6d41dc262b4d2b"
    (missing,) = (each.message for each in model.warnings if each.code == "curve-missing")
    assert "recloser.r" in missing
    assert "fuse.f" in missing


def test_a_forced_reset_is_refused(tmp_path):
    with pytest.raises(InputError, match="Give its State"):
        read_model(write(tmp_path, f"{HEAD} Reset=yes\n"))
