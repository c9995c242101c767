"""Each warning's code is declared once, in `Code`."""

import ast
import re

from ovua_feeder import Notice
from ovua_feeder.results.json_form import from_json, to_json
from ovua_feeder.results.notices import TYPED
from ovua_feeder.results.warning_codes import Code, harm_code
from support import ROOT

SOURCES = {
    path: path.read_text(encoding="utf-8")
    for folder in ("ovua_feeder", "cli")
    for path in (ROOT / folder).rglob("*.py")
    if path.name != "warning_codes.py"
}


def test_every_code_is_used():
    text = "".join(SOURCES.values())
    named = set(re.findall(r"\bCode\.([A-Z0-9_]+)", text))
    of_limits = {harm_code(kind) for kind in re.findall(r'"([a-z-]+)"', text)}
    assert [code for code in Code if code.name not in named and code not in of_limits] == []


def test_no_warning_is_given_its_code_as_text():
    found = [
        f"{path.name}:{node.lineno}"
        for path, text in SOURCES.items()
        if "Notice(" in text or "notes.add(" in text
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
        and re.search(r"(^Notice|notes\.add)$", ast.unparse(node.func))
        and node.args
        and isinstance(node.args[0], ast.Constant | ast.JoinedStr)
    ]
    assert found == []


def test_each_code_has_its_own_name_and_a_sentence():
    for name, code in Code.__members__.items():
        assert code == name.lower().replace("_", "-")
        assert code.meaning.endswith(".") and ". " not in code.meaning


def test_a_notice_holds_plain_text_and_takes_a_code_that_is_unknown():
    assert repr(Notice(Code.WORSE, "It rises.")) == "Notice(code='worse', message='It rises.')"
    assert Notice("of-a-later-release", "").code == "of-a-later-release"


def test_no_code_decides_by_the_code_of_a_warning():
    """Two warnings may be compared with each other, and an error's code is another matter."""

    def is_code(node):
        return re.search(r"""(\.code|\[['"]code['"]\])$""", ast.unparse(node))

    def looks_for_a_code(node):
        sides = [node.left, *node.comparators]
        owners = [ast.unparse(side) for side in sides if is_code(side)]
        of_warnings = [owner for owner in owners if "error" not in owner]
        return "Code." in ast.unparse(node) or 0 < len(of_warnings) < len(sides)

    found = [
        f"{path.name}:{node.lineno}"
        for path, text in SOURCES.items()
        if path.name != "notices.py" and re.search(r"""\.code\b|["']code["']|Code\.""", text)
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Compare) and looks_for_a_code(node)
    ]
    assert found == []


def test_a_warning_that_has_a_type_is_never_made_without_it():
    text = "".join(it for path, it in SOURCES.items() if path.name != "notices.py")
    for kind in TYPED:
        assert not re.search(rf"Notice\(\s*Code\.{kind.code.name}\b", text)
        assert from_json(Notice, to_json(kind("Mind this."))) == kind("Mind this.")
