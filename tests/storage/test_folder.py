"""The result folder: exact round trips, other people's files, and interruptions."""

import contextlib
import csv
import errno
import hashlib
import itertools
import json
import os
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.errors import InputError
from ovua_feeder.results.record import StoredRecord
from ovua_feeder.storage.folder import (
    check_target,
    read_folder,
    require_parquet,
    write_file,
    write_folder,
)
from ovua_feeder.storage.frames import read_frame, write_frame

OLD = StoredRecord(
    "study",
    {"format": 1, "run": "old"},
    {"buses": pd.DataFrame({"v": [1.0]}), "inverters": pd.DataFrame({"kva": [1]})},
    {"replay/after.dss": b"old"},
)
NEW = StoredRecord("size", {"format": 1, "run": "new"}, {"inverters": pd.DataFrame({"kva": [2]})})


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def assert_same(found, record):
    assert (found.command, found.summary) == (record.command, record.summary)
    assert found.files == record.files
    assert list(found.tables) == list(record.tables)
    for name, table in record.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True)


def code_of(call, *arguments, **options):
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return caught.value.code


def edit_result(folder, edit):
    content = json.loads((folder / "result.json").read_text())
    edit(content)
    (folder / "result.json").write_text(json.dumps(content))


@pytest.fixture
def out(tmp_path):
    write_folder(tmp_path / "out", OLD, {"report.html": b"old"})
    return tmp_path / "out"


def test_every_type_and_awkward_text_comes_back(tmp_path):
    table = pd.DataFrame(
        {
            "bus": ["007", "1e3", "NA", "=1+1"],
            "message": ["", None, "a\r\nb", "'"],
            "objects": pd.Series(["x", None, "nan", "-1"], dtype=object),
            "=float": [0.1 + 0.2, np.nan, -np.inf, -1e-300],
            "single": np.array([0.1, 1, 2, 3], dtype="float32"),
            "int": [-1, 2**62 + 1, 0, 1],
            "bool": [True, False, True, False],
            "nullable": pd.array([2**62 + 1, None, -3, 4], dtype="Int64"),
            "mixed": [True, None, -1.5, "=x"],
            "stage": pd.Categorical(["O2", None, "O1", "@"], ["O2", "O1", "@", "O3"], ordered=True),
            "time": pd.date_range("2025-03-30", periods=4, freq="h", tz="UTC"),
            "span": pd.to_timedelta([1, 2, None, 4], unit="min"),
            "z": [1j, -1 + 2j, 0, 1],
        }
    )
    tables = {
        "all": table,
        "none": table.iloc[:0],
        "indexed": table.set_index("bus"),
        "lone": pd.DataFrame({"x": [np.nan, 1, np.nan]}),
    }
    record = StoredRecord("study", {"warnings": [], "é": None}, tables, {"replay/a.dss": b"\xff"})
    write_folder(tmp_path / "a" / "b", record)
    assert_same(read_folder(tmp_path / "a" / "b"), record)


@given(st.lists(st.none() | st.text(" '\"=+-@,\t\r\nNA01é", max_size=5), max_size=6))
def test_any_text_comes_back_and_none_is_a_formula(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.csv"
    frame = pd.DataFrame({"text": pd.Series(texts, dtype=object)})
    assert read_frame(path, write_frame(path, frame))["text"].tolist() == texts
    with path.open(newline="", encoding="utf-8") as stream:
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for (cell,) in csv.reader(stream))


def test_floats_come_back_to_the_last_bit(tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.normal(size=5000) * 10.0 ** random.integers(-30, 30, 5000)})
    assert read_frame(tmp_path / "x.csv", write_frame(tmp_path / "x.csv", frame)).equals(frame)


def test_files_are_plain_to_other_programs(tmp_path):
    table = pd.DataFrame({"name": ["-x", "a"], "p_kw": [-1.5, np.nan]})
    write_folder(tmp_path, StoredRecord("study", {"format": 1, "nodes": 3}, {"t": table}))
    assert (tmp_path / "t.csv").read_bytes() == b"name,p_kw\n'-x,-1.5\na,\n"
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["command"], result["nodes"]) == ("study", 3)


def test_a_new_result_removes_the_old_ones_files_and_no_others(out):
    theirs = ["notes.txt", "results.sqlite", "results.sqlite-wal", ".lock"]
    for name in theirs:
        (out / name).write_text(name)
    inodes = [(out / name).stat().st_ino for name in theirs]
    (out / "buses.csv").write_text("edited, so no longer ours")
    write_folder(out, NEW)
    assert set(contents(out)) == {*theirs, "buses.csv", "inverters.csv", "result.json"}
    assert [(out / name).stat().st_ino for name in theirs] == inodes


@pytest.mark.parametrize("name", ["inverters.csv", "result.json", "replay", "replay/after.dss"])
def test_a_users_file_in_the_way_is_a_refusal(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = contents(tmp_path)
    names = ["inverters.csv", "replay/after.dss"]
    assert code_of(check_target, tmp_path, names=names) == "foreign-files"
    assert code_of(write_folder, tmp_path, OLD) == "foreign-files"
    assert contents(tmp_path) == before


def test_our_file_is_the_users_once_edited(out):
    (out / "inverters.csv").write_text("bus,kva\n675,500\n")
    with pytest.raises(InputError, match=r"inverters\.csv \(changed since"):
        write_folder(out, NEW)


def test_checking_creates_nothing_and_refuses_a_file_as_folder(tmp_path):
    check_target(tmp_path / "a" / "b", names=["buses.csv"])
    assert not contents(tmp_path)
    (tmp_path / "a").touch()
    assert code_of(check_target, tmp_path / "a" / "b") == "cannot-write"


def test_links_are_not_followed_out_of_the_folder(out, tmp_path):
    (out / "replay").rename(tmp_path / "elsewhere")
    (out / "replay").symlink_to(tmp_path / "elsewhere")
    assert code_of(write_folder, out, OLD) == "foreign-files"
    assert code_of(read_folder, out) == "damaged-result"
    write_folder(out, NEW)
    assert contents(tmp_path / "elsewhere") == {"after.dss": b"old"}
    (out / "report.html").symlink_to(tmp_path / "nowhere")
    assert code_of(write_file, out, "report.html", b"x") == "foreign-files"
    (out / ".ovua-draft").symlink_to(tmp_path / "elsewhere")
    assert code_of(write_folder, out, NEW) == "foreign-files"


@pytest.mark.parametrize("name", ["../mine.txt", "results.sqlite", ".lock"])
def test_a_manifest_cannot_claim_what_no_result_holds(out, name):
    (out / name).write_bytes(b"mine")
    digest = hashlib.sha256(b"mine").hexdigest()
    edit_result(out, lambda result: result["manifest"]["sha256"].update({name: digest}))
    assert code_of(write_folder, out, NEW) == "foreign-files"
    assert code_of(read_folder, out) == "damaged-result"
    assert (out / name).read_bytes() == b"mine"


def test_reading_says_what_is_wrong_with_a_folder(out, tmp_path):
    assert code_of(read_folder, tmp_path / "absent") == "missing-folder"
    assert code_of(read_folder, tmp_path) == "not-a-result"
    (out / "buses.csv").write_text("v\n2.0\n")
    assert code_of(read_folder, out) == "damaged-result"
    edit_result(out, lambda result: result.update(format=99))
    assert code_of(read_folder, out) == "newer-result"
    (out / "result.json").write_text('{"format": 1')
    assert code_of(read_folder, out) == "damaged-result"


def test_a_report_written_later_is_ours_too(out):
    (out / "report.html").unlink()
    for text in (b"first", b"second"):
        write_file(out, "report.html", text)
        assert (out / "report.html").read_bytes() == text
    assert_same(read_folder(out), OLD)
    write_folder(out, NEW)
    assert not (out / "report.html").exists()


def test_a_full_disk_leaves_the_earlier_result_as_it_was(out, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_folder(out, NEW)
    assert contents(out) == before


class Killed(BaseException):
    pass


@contextlib.contextmanager
def killed_after(changes):
    """Let so many changes reach the disk and then no more, not even those of clean-up code."""
    calls = itertools.count()

    def mortal(call):
        def wrapper(*arguments, **options):
            if next(calls) >= changes:
                raise Killed
            return call(*arguments, **options)

        return wrapper

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mkdir", "rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        patch.setattr(os, "fsync", mortal(lambda handle: None))
        yield


def test_a_kill_at_any_point_leaves_one_whole_result_and_the_next_run_copes(out, tmp_path):
    seen = set()
    for changes in itertools.count():
        folder = shutil.copytree(out, tmp_path / str(changes))
        try:
            with killed_after(changes):
                write_folder(folder, NEW, {"report.html": b"new"})
            break
        except Killed:
            found = read_folder(folder)
        seen.add(found.summary["run"])
        assert_same(found, OLD if found.summary["run"] == "old" else NEW)
        if (folder / "result.json").exists():  # what a script that knows nothing of us would see
            run = json.loads((folder / "result.json").read_text())["run"]
            assert (folder / "report.html").read_text() == run
        write_folder(folder, StoredRecord("check", {}))
        assert set(contents(folder)) == {"result.json"}
    assert seen == {"old", "new"}


def test_scenarios_are_also_written_as_parquet_on_request(tmp_path):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"bus": ["007", "=1"], "ohms": [0.01, 1]})
    write_folder(
        tmp_path, StoredRecord("sweep", {"options": {"parquet": True}}, {"scenarios": table})
    )
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "scenarios.parquet"), table)


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"ovua-feeder\[parquet\]"):
        require_parquet()
