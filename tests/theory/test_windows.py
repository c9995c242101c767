"""Ten-minute rms windows, against sums done by hand."""

import numpy as np
import pytest

from ovua_feeder.theory.windows import Windows


def filled(values, step_s):
    windows = Windows(1, step_s, len(values))
    for value in values:
        windows.add(np.array([value], float))
    return windows


@pytest.mark.parametrize(
    ("values", "step_s", "squares"),
    [
        pytest.param([3, 4, 1, 1], 300, [12.5, 1], id="rms and not the mean"),
        pytest.param([1, 2, 3], 400, [(400 + 200 * 4) / 600, (800 + 3600) / 600], id="straddling"),
        pytest.param([1, 1, 9], 300, [1], id="an unfinished window is left out"),
        pytest.param([3, 4], 60, [12.5], id="a short run is its own window"),
        pytest.param([3, 4], 3600, [9, 16], id="a long step is one window"),
        pytest.param([2] * 12000, 0.1, [4, 4], id="rounding loses no window"),
    ],
)
def test_each_value_holds_for_its_step(values, step_s, squares):
    assert filled(values, step_s).rms[:, 0] ** 2 == pytest.approx(squares)


def test_the_percentile_is_interpolated():
    assert filled(range(11), 600).weekly_p95[0] == pytest.approx([9.5])
