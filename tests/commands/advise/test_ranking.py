"""The exit status of advice on several feeders."""

import pytest
from planning_support import no_workers
from small_models import RADIAL

from ovua_cli.main import main


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("dead.dss", "also_dead.dss"):
        (tmp_path / name).write_text(RADIAL + "Open Line.first 1\n")


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("dead.dss", 0),
        ("dead.dss also_dead.dss", 0),
        ("dead.dss missing.dss", 0),
        ("dead.dss also_dead.dss --fail-above 99", 1),
        ("missing.dss absent.dss", 2),
    ],
)
def test_status_2_is_for_when_no_feeder_can_be_read(capsys, words, status):
    with no_workers():
        assert main(["advise", *words.split()]) == status
    assert ("No feeder could be read" in capsys.readouterr().err) == (status == 2)
