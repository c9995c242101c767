"""A model's data files reach the engine through a folder that does not outlast the process."""

import os
import subprocess
import sys

from small_models import RADIAL, write

LOAD = """
import sys
from pathlib import Path
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.loading.loader import load
from ovua_feeder.model import read_model

engine = Engine()
load(engine, read_model(Path(sys.argv[1])))
engine.dss.LoadShape.Name("day")
print(*engine.dss.LoadShape.PMult())
"""


def test_loading_outside_a_worker_leaves_no_file_behind(tmp_path):
    working, temporary = tmp_path / "working", tmp_path / "temporary"
    working.mkdir()
    temporary.mkdir()
    (tmp_path / "day.csv").write_text("0.25\n0.5\n")
    master = write(tmp_path, RADIAL + "New LoadShape.day npts=2 mult=(file=day.csv)\n")
    done = subprocess.run(
        [sys.executable, "-c", LOAD, master],
        cwd=working,
        env={**os.environ, "TMPDIR": str(temporary)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split() == ["0.25", "0.5"]
    assert not [*working.iterdir(), *temporary.iterdir()]
