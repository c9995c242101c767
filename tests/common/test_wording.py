"""The phrases of a verdict change where the figures, as printed, do."""

import pytest

from ovua_feeder.common.wording import against_limit, binding_phrases, effect
from ovua_feeder.results.parts import BindingLimit


@pytest.mark.parametrize(
    ("now", "said"),
    [
        (1.49, "local lowers VUF from 1.50% to 1.49%"),
        (1.496, "local leaves VUF at 1.50%"),
        (1.504, "local leaves VUF at 1.50%"),
        (1.51, "local makes things worse: VUF rises from 1.50% to 1.51%"),
    ],
)
def test_a_change_of_under_half_the_last_digit_is_none(now, said):
    assert effect("local", "VUF", 1.5, now) == said


def test_only_the_limit_itself_and_less_is_within_it():
    assert against_limit(2.0, 2) == "within the 2% limit"
    assert against_limit(2.001, 2) == "above the 2% limit"
    assert against_limit(float("nan"), 2) == "above the 2% limit"


def test_binding_limits_are_grouped_by_kind_and_named_once():
    pairs = [("current", "roof"), ("loaded", "line.a"), ("current", "shed"), ("current", "roof")]
    phrases = binding_phrases([BindingLimit(kind=kind, name=name) for kind, name in pairs])
    assert phrases == ["the current limit of roof, shed", "the loaded limit at line.a"]
