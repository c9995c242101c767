"""The result folder: write it without harming anything else there, and read it back."""

import dataclasses
import importlib.util
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType

from ovua_feeder.errors import InputError
from ovua_feeder.results.record import StoredRecord
from ovua_feeder.storage import contention, journal
from ovua_feeder.storage.frames import read_frame, write_frame
from ovua_feeder.storage.manifest import (
    DATABASE,
    RESULT,
    Manifest,
    file_hash,
    require_plain,
    table_file,
)

_FILE_SUFFIXES = (".html", ".htm", ".pdf", ".xlsx", ".csv", ".json", ".geojson")
_PARQUET_TABLE = "scenarios"
_PARQUET_FILE = "scenarios.parquet"


def require_parquet() -> None:
    """Refuse if Parquet files cannot be written."""
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(
            "missing-extra", 'Writing Parquet needs pyarrow: pip install "ovua-feeder[parquet]"'
        )


def target(out: str | os.PathLike[str]) -> Path:
    """The folder that `--out` names. An unset variable in a script leaves that name empty."""
    if not os.fspath(out).strip():
        raise InputError(
            "bad-option", "--out is empty. Name the folder to write to, or . for the current one."
        )
    return Path(out).expanduser()


def check_target(path: Path, *, names: Iterable[str] = ()) -> None:
    """Refuse now if result.json and the files `names` could not be written to `path` later.

    Names are paths within the folder, such as `replay/after.dss`. Nothing is created.
    """
    if path.suffix.lower() in _FILE_SUFFIXES and not path.is_dir():
        raise InputError(
            "bad-option",
            f"--out names a folder, and not a file. Write --out {path.stem}: report.html and the "
            "tables go into it, and --xlsx adds a workbook.",
        )
    with _disk_errors("write", path):
        nearest = next(at for at in (path, *path.absolute().parents) if os.path.lexists(at))
        if not nearest.is_dir():
            raise InputError("cannot-write", f"Cannot write to {path}: {nearest} is not a folder.")
        for part in path.parts:
            with suppress(FileNotFoundError):
                os.lstat(nearest / part)  # Raises if the file system takes no such name.
        places = {nearest}
        if nearest == path:
            ours = [name for name in names if name not in (RESULT, DATABASE)]
            with journal.locked(path):
                journal.require_ours(path, ours)
                journal.require_closed(path)
            places |= {(path / name).parent for name in ours}
        for place in filter(Path.is_dir, places):
            contention.try_writing(place)


def write_folder(
    path: Path, record: StoredRecord, extra: Mapping[str, bytes] = MappingProxyType({})
) -> None:
    """Make `record` the folder's result, all or nothing, with `extra` files such as the report."""
    blobs = {**record.files, **extra}
    names = [*map(table_file, record.tables), *record.files, *extra]
    parquet = record.summary.get("options", {}).get("parquet") and _PARQUET_TABLE in record.tables
    if parquet:
        require_parquet()
        names.append(_PARQUET_FILE)
    for name in names:
        require_plain(name)
    if len({name.lower() for name in names}) < len(names):
        raise ValueError(f"two files of the result have one name: {names}")
    check_target(path)
    with _disk_errors("write", path):
        path.mkdir(parents=True, exist_ok=True)
        with journal.locked(path):
            journal.require_ours(path, names)
            journal.recover(path)
            with journal.drafting(path) as draft:
                schemas = {
                    name: write_frame(_place(draft, table_file(name)), table)
                    for name, table in record.tables.items()
                }
                if parquet:
                    record.tables[_PARQUET_TABLE].to_parquet(draft / _PARQUET_FILE, index=False)
                for name, data in blobs.items():
                    _place(draft, name).write_bytes(data)
                hashes = {name: file_hash(draft / name) for name in names}
                files = tuple(record.files)
                manifest = Manifest(record.command, record.summary, hashes, schemas, files)
                (draft / RESULT).write_bytes(manifest.to_bytes())


def write_file(path: Path, name: str, data: bytes) -> None:
    """Add one file to the folder's result, or replace one of ours, all or nothing."""
    require_plain(name)
    _require_folder(path)
    with _disk_errors("write", path), journal.locked(path):
        manifest = _manifest(path)
        journal.require_ours(path, [name])
        contention.require_closed(path, [name, RESULT])
        journal.recover(path)
        with journal.drafting(path) as draft:
            _place(draft, name).write_bytes(data)
            hashes = {**manifest.hashes, name: file_hash(draft / name)}
            (draft / RESULT).write_bytes(dataclasses.replace(manifest, hashes=hashes).to_bytes())


def read_folder(path: Path) -> StoredRecord:
    """Return the record that `write_folder` stored. The folder is left as it is."""
    _require_folder(path)
    with _disk_errors("read", path), journal.locked(path):
        manifest = _manifest(path)

        def find(name: str) -> Path:
            found = journal.locate(path, manifest, name)
            if found is None:
                state = "has been changed" if os.path.lexists(path / name) else "is missing"
                raise InputError(
                    "damaged-result",
                    f"{path / name} {state}, so the result is not whole. Run the command again.",
                )
            return found

        try:
            tables = {
                name: read_frame(find(table_file(name)), schema)
                for name, schema in manifest.tables.items()
            }
        except (LookupError, TypeError, ValueError) as error:
            message = f"{path / RESULT} is damaged: it does not describe its tables ({error})."
            raise InputError("damaged-result", message) from None
        files = {name: find(name).read_bytes() for name in manifest.files}
    return StoredRecord(manifest.command, manifest.summary, tables, files)


def _require_folder(path: Path) -> None:
    with _disk_errors("read", path):
        if not path.exists():
            raise InputError("missing-folder", f"There is no folder {path}.")
        if not path.is_dir():
            raise InputError("not-a-result", f"{path} is a file. Give the folder of a result.")


def _manifest(path: Path) -> Manifest:
    manifest = journal.current(path)
    if manifest is None:
        hint = " Its run has not finished." if (path / DATABASE).exists() else ""
        raise InputError("not-a-result", f"{path} holds no result: it has no {RESULT}.{hint}")
    return manifest


def _place(draft: Path, name: str) -> Path:
    (draft / name).parent.mkdir(parents=True, exist_ok=True)
    return draft / name


@contextmanager
def _disk_errors(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        file = Path(error.filename2 or error.filename or path).name
        named = f" ({file})" if file != path.name and not file.startswith(".ovua") else ""
        message = f"Cannot {verb} the result folder {path}: {error.strerror or error}{named}."
        raise InputError(f"cannot-{verb}", message) from None
