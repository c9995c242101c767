"""Counts that would exhaust the engine are refused while the text is read."""

import math

import pytest

from ovua_feeder.common import caps
from ovua_feeder.errors import InputError
from ovua_feeder.grid.engine import Engine
from ovua_feeder.model.arithmetic import evaluate


@pytest.mark.parametrize(
    "script",
    [
        "new loadshape.a npts=2000000000",
        "new loadshape.a 2e9",
        "new loadshape.a np=-3000000000",
        "new loadshape.a npts=$7fffffff",
        "new loadshape.a npts=inf",
        "new xycurve.a npts=(2000 sqr)",
        "new spectrum.a numharm=[10 9 ^]",
        "new load.a phases=40000",
        'new "load.a b" 40000',
        "var @n=200\nnew line.a phases=(@n @n *)",
        "new line.a\n~ phases=101",
        "new line.a\nline.a.phases=40000",
        "new line.a\nbatchedit line..* phases=40000",
        "clear\nnew circuit.d phases=40000",
        "new linecode.a nphases=40000",
        "new linegeometry.a nconds=40000",
        "new transformer.a windings=4000",
        "new capacitor.a numsteps=2e9",
        "new line.a seasons=2e9",
        "set numallociterations=2e9",
        "new loadshape.a npts=5e7" + "".join(f"\nnew loadshape.b{i} like=A" for i in range(5)),
        "".join(f"new loadshape.b{i}\n" for i in range(6)) + "batchedit loadshape..* npts=5e7",
    ],
)
def test_a_count_past_its_cap_is_refused_with_its_line(read, script):
    with pytest.raises(InputError) as caught:
        read(script)
    assert caught.value.code == "too-large"
    assert caught.value.message.startswith(f"master.dss:{2 + script.count(chr(10))}: ")


@pytest.mark.parametrize(
    "script",
    [
        f"new line.a phases={caps.CONDUCTORS}",
        "new loadshape.a npts=31622400" + "\n~ npts=31622400" * 9,
        "new growthshape.a npts=2 year=[2020 20300]",
        "new load.a phases=40000\nclear\nnew circuit.d",
    ],
)
def test_a_count_that_the_engine_can_hold_or_never_meets_is_read(read, script):
    assert read(script).commands


@pytest.mark.parametrize(
    "script", ["new line.a phases=(9 *)", "new line.a phases=nan", "new xfmrcode.a windings=1"]
)
def test_a_count_that_means_nothing_is_refused(read, script):
    with pytest.raises(InputError, match=r"master\.dss:2: "):
        read(script)


def test_arithmetic_gives_what_the_engine_gives():
    engine = Engine()
    engine.run("new circuit.c")
    engine.run("new load.a")
    unary = [
        "sqr",
        "sqrt",
        "inv",
        "ln",
        "log10",
        "exp",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
    ]
    for value in [
        *(f"(0.3 {word})" for word in unary),
        *(f"[7, 2 {word}]" for word in ("+", "-", "*", "/", "^", "atan2", "swap -", "rolldn")),
        "(7 2 rollup +)",
        "'PI 2 *'",
    ]:
        engine.run(f"edit load.a kw={value}")
        assert evaluate(value) == pytest.approx(engine.dss.Loads.kW()), value
    assert math.isnan(evaluate("(1 0 /)"))
    assert evaluate("three") is None
