"""Python 3.11.0 to 3.11.4 match possessive repeats and atomic groups wrongly (gh-100061)."""

import ast
import re
import time

import pytest

from ovua_feeder.model.syntax import split
from support import ROOT

POSSESSIVE = re.compile(r"(?<!\\)(?:[^\s(\[*][*+?]|\d,?\})\+|\(\?>")


def test_no_pattern_in_the_source_is_possessive_or_atomic():
    assert all(map(POSSESSIVE.search, ["[^/]++", "(?:a|b)*+", "a?+", "a{2,}+", "(?>a)"]))
    found = [
        f"{path.name}:{node.lineno}"
        for folder in ("ovua_feeder", "cli")
        for path in (ROOT / folder).rglob("*.py")
        if "\nimport re\n" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and POSSESSIVE.search(node.value)
    ]
    assert found == []


@pytest.mark.parametrize("comment", [" // phase A", "// phase A", "//", " ///", "\t//x=1"])
def test_a_trailing_comment_adds_no_value(comment):
    assert split(f"a/b kw=1/2{comment}") == ([("", "a/b"), ("kw", "1/2")], "")


@pytest.mark.parametrize("unit", ["a", "a/", " ", "a ", "a=", "(", "/ "])
def test_a_long_line_splits_in_linear_time(unit):
    started = time.process_time()
    split(f"x {unit * 200_000}//")
    assert time.process_time() - started < 5  # quadratic time would be minutes
