"""The batch database: what it keeps, what it survives and what it refuses."""

import contextlib
import os
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from ovua_feeder.errors import InputError
from ovua_feeder.storage import ledger as module
from ovua_feeder.storage.ledger import Ledger

COLUMNS = {"bus": str, "ohms": float, "vuf_pct": float, "order": int, "worse": bool}
IDENTITY = {"feeder": "a" * 64, "options": {"strategy": ("ovua",), "limit": 2.0}}
OPEN_IN_SCRIPT = f"""
import sys
from pathlib import Path
from ovua_feeder.errors import InputError
from ovua_feeder.storage.ledger import Ledger
columns = dict(bus=str, ohms=float, vuf_pct=float, order=int, worse=bool)
folder = Path(sys.argv[1]) if sys.argv[1] else None
ledger = Ledger(folder, "scenarios", columns, ["bus", "ohms"], {IDENTITY!r})
"""


def opened(folder, identity=IDENTITY, table="scenarios"):
    return Ledger(folder, table, COLUMNS, ["bus", "ohms"], identity)


def rows(count):
    return [
        {"bus": f"b{n}", "ohms": 1, "vuf_pct": n / 10, "order": n, "worse": False}
        for n in range(count)
    ]


def row_of(ledger, bus):
    """The one row of `bus`, with None for a missing value."""
    found = ledger.frame().query("bus == @bus")
    (row,) = found.astype(object).where(found.notna(), None).to_dict("records")
    return row


def sql(folder, statement, options=""):
    uri = (folder / "results.sqlite").as_uri() + options
    with contextlib.closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def refusal(folder, **options):
    """The error on opening the folder, having checked that its files stay as they were."""
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError) as caught:
        opened(folder, **options)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    return caught.value


@pytest.fixture
def folder(tmp_path):
    """A finished run of 2000 rows."""
    with opened(tmp_path / "out") as ledger:
        ledger.add(rows(2000))
    return tmp_path / "out"


@contextlib.contextmanager
def live_run(folder, count, **options):
    """Another process that has added rows, and is killed on leaving."""
    script = OPEN_IN_SCRIPT + (
        f"ledger.add(dict(bus=f'b{{n}}', ohms=1) for n in range({count}))\n"
        "print(len(ledger), flush=True); input()"
    )
    command = [sys.executable, "-c", script, folder]
    with subprocess.Popen(command, stdin=-1, stdout=-1, **options) as run:
        try:
            assert int(run.stdout.readline()) == count
            yield
        finally:
            run.kill()


def test_a_later_run_finds_the_rows_and_replaces_by_key(folder):
    with opened(folder) as ledger:
        assert row_of(ledger, "b7") == rows(8)[7]
        ledger.add(
            [{"bus": "b7", "ohms": 1, "vuf_pct": np.nan, "order": np.int64(3), "worse": np.True_}]
        )
        assert row_of(ledger, "b7") == {
            "bus": "b7",
            "ohms": 1,
            "vuf_pct": None,
            "order": 3,
            "worse": True,
        }
        assert len(ledger) == 2000


def test_a_group_of_rows_is_added_whole_or_not_at_all():
    with opened(None) as ledger:
        with pytest.raises(KeyError, match="vuf_ptc"):
            ledger.add([*rows(3), {"bus": "x", "ohms": 1, "vuf_ptc": 1}])
        assert len(ledger) == 0


def test_the_frame_is_sorted_and_typed_and_text_stays_text():
    names = ["007", "1e3", "NA", "675.0", "'); DROP TABLE scenarios; --"]
    with opened(None) as ledger:
        assert list(ledger.frame()) == list(COLUMNS)
        assert ledger.frame().empty
        ledger.add(rows(12_000))
        assert ledger.frame().dtypes.tolist()[1:] == [float, float, np.int64, bool]
        ledger.add({"bus": name, "ohms": 1, "order": n - 5} for n, name in enumerate(names))
        frame = ledger.frame(order_by=["order"])
    assert frame["bus"].tolist()[:6] == [*names, "b0"]
    assert frame["order"].tolist() == list(range(-5, 12_000))
    assert frame["vuf_pct"].isna().sum() == frame["worse"].isna().sum() == 5
    assert frame["worse"].dtype == "boolean"


def test_a_closed_database_is_one_file_that_opens_read_only(folder):
    query = "SELECT bus FROM scenarios ORDER BY vuf_pct DESC LIMIT 1"
    assert sql(folder, query, "?mode=ro") == [("b1999",)]
    assert sql(folder, "PRAGMA journal_mode", "?mode=ro") == [("delete",)]
    assert sorted(path.name for path in folder.iterdir()) == [".lock", "results.sqlite"]


def test_a_users_open_query_does_not_stop_the_run(folder):
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as user:
        with opened(folder) as ledger:
            query = user.execute("SELECT * FROM scenarios")
            query.fetchone()
            ledger.add(rows(2500))
        query.close()
    assert sql(folder, "SELECT count(*) FROM scenarios") == [(2500,)]


def test_a_live_run_holds_the_folder_and_a_killed_one_leaves_its_rows(tmp_path):
    with live_run(tmp_path, 500):
        with pytest.raises(InputError, match="Another run"):
            opened(tmp_path)
        assert sql(tmp_path, "SELECT count(*) FROM scenarios", "?mode=ro") == [(500,)]
    with opened(tmp_path) as ledger:
        assert len(ledger) == 500
        with pytest.raises(InputError, match="Another run"):
            opened(tmp_path)


def test_a_temporary_database_leaves_nothing_when_killed(tmp_path):
    environment = os.environ | dict.fromkeys(["TMPDIR", "SQLITE_TMPDIR", "TMP"], str(tmp_path))
    with live_run("", 150_000, cwd=tmp_path, env=environment):  # more than SQLite's cache holds
        pass
    assert not list(tmp_path.iterdir())


def test_other_inputs_are_refused_with_what_differs(folder):
    other = {"feeder": "b" * 64, "options": {"strategy": ["none"], "limit": 2}, "screen": True}
    error = refusal(folder, identity=other)
    assert error.code == "results-differ"
    assert "feeder has changed" in error.message
    assert 'options.strategy was ["ovua"] and is now ["none"]' in error.message
    assert "screen was null and is now true" in error.message
    assert "limit" not in error.message


def test_another_commands_database_is_refused(folder):
    assert "another command" in refusal(folder, table="sites").message


def test_a_newer_format_is_refused(folder):
    sql(folder, f"PRAGMA user_version = {module.FORMAT + 1}")
    assert refusal(folder).code == "results-too-new"


def test_an_older_format_is_migrated_unless_the_run_is_refused(folder, monkeypatch):
    def migrate(db):
        db.execute("UPDATE scenarios SET vuf_pct = 10 * vuf_pct")

    monkeypatch.setitem(module.MIGRATIONS, module.FORMAT, [migrate])
    monkeypatch.setattr(module, "FORMAT", module.FORMAT + 1)
    assert refusal(folder, identity={}).code == "results-differ"
    for _ in range(2):
        with opened(folder) as ledger:
            assert row_of(ledger, "b5")["vuf_pct"] == 5


def with_new_column(folder, monkeypatch, *further):
    """Open the folder as a later release would, which has added the column `amps`."""
    step = [module.new_column("amps", float, tables=["scenarios", "sites"], earlier=7), *further]
    with monkeypatch.context() as later:
        later.setitem(module.MIGRATIONS, module.FORMAT, step)
        later.setattr(module, "FORMAT", module.FORMAT + 1)
        return Ledger(folder, "scenarios", COLUMNS | {"amps": float}, ["bus", "ohms"], IDENTITY)


def test_a_new_column_has_its_earlier_value_in_the_rows_that_were_there(folder, monkeypatch):
    with with_new_column(folder, monkeypatch) as ledger:
        ledger.add([{"bus": "new", "ohms": 1}])
        assert row_of(ledger, "b5") == rows(6)[5] | {"amps": 7}
        assert row_of(ledger, "new")["amps"] is None
    assert refusal(folder).code == "results-too-new"


def test_a_migration_that_is_cut_short_changes_nothing(folder, monkeypatch):
    def stop(_):
        raise KeyboardInterrupt

    before = (folder / "results.sqlite").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        with_new_column(folder, monkeypatch, stop)
    assert (folder / "results.sqlite").read_bytes() == before


def test_a_users_column_outlives_a_new_one_of_its_name_and_a_new_row(folder, monkeypatch):
    sql(folder, "ALTER TABLE scenarios ADD COLUMN Amps")
    sql(folder, "UPDATE scenarios SET Amps = 'mine'")
    with with_new_column(folder, monkeypatch) as ledger:
        ledger.add([{"bus": "b5", "ohms": 1, "amps": 2}])
    assert sql(folder, "SELECT amps, user_amps FROM scenarios WHERE bus = 'b5'") == [(2, "mine")]


def test_every_older_format_has_its_migration():
    assert list(module.MIGRATIONS) == list(range(1, module.FORMAT))


def test_someone_elses_file_is_refused(tmp_path):
    sql(tmp_path, "CREATE TABLE scenarios (bus)")
    assert refusal(tmp_path).code == "results-not-ours"
    (tmp_path / "results.sqlite").write_text("bus,ohms\n")
    assert refusal(tmp_path).code == "results-not-ours"


@pytest.mark.parametrize(
    "harm", [lambda data: data[:20_000], lambda data: data[:20_480] + b"x" * 4096 + data[24_576:]]
)
def test_a_damaged_file_is_refused(folder, harm):
    path = folder / "results.sqlite"
    path.write_bytes(harm(path.read_bytes()))
    assert refusal(folder).code == "results-damaged"


@pytest.mark.parametrize("edit", ["DROP TABLE identity", "ALTER TABLE scenarios DROP COLUMN worse"])
def test_a_database_with_parts_removed_is_refused(folder, edit):
    sql(folder, edit)
    assert refusal(folder).code == "results-damaged"


def test_the_empty_file_of_a_run_killed_at_once_is_taken_over(tmp_path):
    (tmp_path / "results.sqlite").touch()
    with opened(tmp_path) as ledger:
        assert len(ledger) == 0


def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        opened(tmp_path / "file" / "out")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_is_explained_and_keeps_the_committed_rows(tmp_path):
    script = OPEN_IN_SCRIPT + (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))\n"
        "try:\n"
        "    with ledger:\n"
        "        for start in range(0, 10**6, 100):\n"
        "            ledger.add(dict(bus=n, ohms=1) for n in range(start, start + 100))\n"
        "except InputError as error:\n"
        "    print(start, error.code)\n"
    )
    committed, code = subprocess.check_output([sys.executable, "-c", script, tmp_path]).split()
    assert code == b"disk-full"
    with opened(tmp_path) as ledger:
        assert len(ledger) == int(committed) > 0
