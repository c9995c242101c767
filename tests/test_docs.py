"""Every command and Python example in the README, the manual and the --help texts runs."""

import re
import shlex
import subprocess
import sys
import tomllib

import click
import pytest
from planning_support import no_workers

from ovua_cli.main import COMMANDS, main, ovua
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@no_workers()
def run(line):
    """Run the `ovua` parts of a line. Installing and testing are what .ci/run does."""
    for part in line.split(" && "):
        program, *words = shlex.split(part, comments=True) or ["python"]
        assert program in ("ovua", "python"), f"cannot run: {part}"
        if program == "ovua":
            assert main(words) == 0, part


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda p: p.name
)
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(
        r"`([\w.]+\.csv)`:\n\n```csv\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    ):
        (tmp_path / name).write_text(text)
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            run(line)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_python_examples_run(page, tmp_path):
    script = tmp_path / "examples.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(
        r"^\s*(ovua .*)$", ovua.get_command(click.Context(ovua), name).help, re.MULTILINE
    )
    assert any(example.startswith(f"ovua {name}") for example in examples)
    for example in examples:
        run(example)


def test_readme_shows_what_the_main_job_prints(capsys):
    assert main(["study", "rural"]) == 0
    verdict = capsys.readouterr().out.strip().splitlines()[-1]
    assert verdict.partition(" (bus")[0] in (ROOT / "README.md").read_text("utf-8")


def test_every_flag_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    commands = [ovua.get_command(click.Context(ovua), name) for name in COMMANDS]
    flags = {flag for each in commands for option in each.params for flag in option.opts}
    assert {flag for flag in flags if flag.startswith("--") and flag not in manual} == set()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_each_number_s_code_is_where_the_architecture_says():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| [^|]+ \| `(\S+\.py)` \| (`\w+`(?:, `\w+`)*)", page, re.MULTILINE)
    assert len(rows) > 25
    for file, names in rows:
        source = (ROOT / "ovua_feeder" / file).read_text("utf-8")
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", source), f"{file} has no {name}"


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = (path.parent.relative_to(ROOT) for path in (ROOT / "ovua_feeder").rglob("__init__.py"))
    assert {".".join(path.parts) for path in found} | {"ovua_cli", "ovua_examples"} == set(listed)
