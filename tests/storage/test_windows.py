"""What Windows and network disks do to files, with mocks."""

import sqlite3
import sys
from pathlib import Path

import pandas as pd
import pytest

from ovua_feeder.common.shell import command_line
from ovua_feeder.errors import InputError
from ovua_feeder.results.record import StoredRecord
from ovua_feeder.storage import contention, ledger
from ovua_feeder.storage.folder import check_target, read_folder, write_folder


def record(number):
    tables = {name: pd.DataFrame({"n": [number]}) for name in ("a", "buses", "z")}
    return StoredRecord("check", {"format": 1, "headline": str(number), "warnings": []}, tables)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def refusing(monkeypatch, method, refuses):
    real, tried = getattr(Path, method), []

    def mock(path, *arguments, **more):
        if refuses(path, *arguments):
            tried.append(path)
            raise PermissionError(13, "Access is denied", str(path))
        return real(path, *arguments, **more)

    monkeypatch.setattr(Path, method, mock)
    monkeypatch.setattr(contention.time, "sleep", lambda _: None)
    return tried


def test_a_folder_that_denies_access_is_tried_once(tmp_path, monkeypatch):
    tried = refusing(monkeypatch, "open", lambda path, *_: path.parent == tmp_path)
    with pytest.raises(InputError, match="Access is denied"):
        check_target(tmp_path / "results")
    assert len(tried) == 1


def test_a_csv_that_is_open_in_excel_is_named_and_nothing_changes(tmp_path, monkeypatch):
    write_folder(tmp_path, record(1))
    before = contents(tmp_path)
    refusing(
        monkeypatch, "open", lambda path, mode="r", *_: (path.name, mode) == ("buses.csv", "rb+")
    )
    with pytest.raises(InputError, match=r"buses\.csv.*Excel"):
        write_folder(tmp_path, record(2))
    assert contents(tmp_path) == before


def test_a_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    write_folder(tmp_path, record(1))
    tried = refusing(monkeypatch, "replace", lambda path, _: tried.count(path) < 3)
    write_folder(tmp_path, record(2))
    assert len(tried) > 9
    assert pd.read_csv(tmp_path / "z.csv")["n"].item() == 2


def test_a_lock_that_stays_is_named_and_the_result_is_still_whole(tmp_path, monkeypatch):
    write_folder(tmp_path, record(1))
    refusing(monkeypatch, "replace", lambda path, _: path.name == "buses.csv")
    with pytest.raises(InputError, match=r"buses\.csv"):
        write_folder(tmp_path, record(2))
    assert {table["n"].item() for table in read_folder(tmp_path).tables.values()} == {2}


def test_a_command_is_quoted_for_cmd_and_powershell(monkeypatch):
    words = [
        "ovua",
        r"C:\My feeders\a.dss",
        "--limits",
        "voltage,thermal",
        "a b\\",
        "R&D",
        "675:500",
    ]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(words)
    assert line == r'ovua "C:\My feeders\a.dss" --limits "voltage,thermal" "a b\\" "R&D" 675:500'


def test_a_disk_that_cannot_share_memory_does_without_the_log(tmp_path, monkeypatch):
    class NoSharedMemory(sqlite3.Connection):
        alone = False

        def execute(self, statement, *values):
            if "locking_mode" in statement:
                self.alone = "EXCLUSIVE" in statement
            elif not self.alone and super().execute("PRAGMA journal_mode").fetchone() == ("wal",):
                error = sqlite3.OperationalError("disk I/O error")
                error.sqlite_errorcode = sqlite3.SQLITE_IOERR_SHMMAP
                raise error
            return super().execute(statement, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(
        sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=NoSharedMemory)
    )
    for number in (1, 2):
        with ledger.Ledger(tmp_path, "rows", {"n": int}, ["n"], {}) as rows:
            rows.add([{"n": number}])
            assert (len(rows), (tmp_path / "results.sqlite-wal").exists()) == (number, False)
        left_by_a_kill = connect(tmp_path / "results.sqlite")
        left_by_a_kill.execute("PRAGMA journal_mode = WAL")
        left_by_a_kill.close()
