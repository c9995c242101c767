"""What the tests share: the reference material, where it is present."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("OVUA_PUBLIC_DATA") or ROOT.parent / "shared")

needs_shared = pytest.mark.needs_shared


def shared_rows(path):
    """Rows of a CSV file of the public data, or none where that is absent."""
    return _rows(SHARED / path) if SHARED.is_dir() else []


def reference_rows(name):
    """Rows of a CSV file in tests/reference."""
    return _rows(ROOT / "tests" / "reference" / name)


def _rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def public_rows():
    """The index of the public feeders, those with single-phase generation included."""
    return shared_rows("feeders/index.csv") + shared_rows("feeders/with_der.csv")


def public_feeder(name):
    """Path of the master script of a public feeder."""
    (row,) = (row for row in public_rows() if row["name"] == name)
    return SHARED / "feeders" / row["master"]


def public_fleet(name):
    return SHARED / "cases" / "inverters" / f"{name}.csv"
