"""The database of a batch: rows are committed as they finish, so a stopped run can resume."""

import contextlib
import json
import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ovua_feeder.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

FILE_NAME = "results.sqlite"
LOCK_NAME = ".lock"

FORMAT = 4
"""Version of the database's layout, kept as its `user_version`. A new column raises it."""

Migration = Callable[[sqlite3.Connection], None]


def new_column(name: str, kind: type, *, tables: Sequence[str], earlier: Any = None) -> Migration:
    """The migration that adds a column to `tables`, with the value `earlier` in the rows there.

    A column of that name which the user added is kept, as `user_<name>`.
    """

    def migrate(db: sqlite3.Connection) -> None:
        for table in tables:
            taken = {column.lower() for column in _columns_of(db, table)}
            if not taken:
                continue  # a database has the table of one command
            alter, aside = f"ALTER TABLE {_quoted(table)}", name
            while aside in taken:
                aside = f"user_{aside}"
            if aside != name:
                db.execute(f"{alter} RENAME COLUMN {_quoted(name)} TO {_quoted(aside)}")
            db.execute(f"{alter} ADD COLUMN {_quoted(name)} {_SQL_TYPES[kind]}")
            if earlier is not None:
                db.execute(f"UPDATE {_quoted(table)} SET {_quoted(name)} = ?", [earlier])

    return migrate


MIGRATIONS: dict[int, Sequence[Migration]] = {
    1: [new_column("method_revision", int, tables=["scenarios", "sites"], earlier=1)],
    2: [
        *(
            new_column(f"{what}_{when}_pct", float, tables=["scenarios"])
            for what in ("v0", "total")
            for when in ("before", "after")
        ),
        *(new_column(f"at_hours_{how}", float, tables=["sites"]) for how in ("without", "with")),
        new_column("would_operate", str, tables=["sites"]),
        *(new_column(f"kw_cleared_{how}", float, tables=["sites"]) for how in ("without", "with")),
        *(new_column(f"existing_{how}", str, tables=["sites"]) for how in ("without", "with")),
        new_column("kw_taps_alone", float, tables=["sites"]),
        new_column("dispatch", str, tables=["sites"]),
    ],
    3: [
        *(
            new_column(f"head_{current}_{when}_amps", float, tables=["scenarios"])
            for current in ("phase", "3i0", "i2")
            for when in ("before", "after")
        ),
        new_column("protection", str, tables=["scenarios"]),
        new_column("vuf_unguarded_pct", float, tables=["scenarios"]),
        new_column("ceased", int, tables=["scenarios"]),
        new_column("ceased_inverters", str, tables=["scenarios"]),
        new_column("trips_in_s", float, tables=["scenarios"]),
        new_column("ceased_by_support", int, tables=["scenarios"]),
    ],
}
"""For each older format, the changes that bring it to the next. All run in one transaction."""

Amend = Callable[[dict[str, Any], "Ledger"], Mapping[str, Any]]

_APPLICATION_ID = b"OVUA"
_SQL_TYPES = {str: "TEXT", float: "REAL", int: "INTEGER", bool: "BOOLEAN"}
_FRAME_ROWS = 5000
"""Rows read at a time, because Python's own objects are several times larger than pandas'."""
_NO_SHARED_MEMORY = (
    *(sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE),
    *(sqlite3.SQLITE_IOERR_SHMLOCK, sqlite3.SQLITE_IOERR_SHMMAP),
)
_START_AFRESH = "Choose another folder, or remove this one to start again."


class Ledger:
    """One table of results in `<folder>/results.sqlite`, held by one run at a time.

    `columns` maps each name to `str`, `float`, `int` or `bool`. `identity` says what the rows
    were computed from, and a run with another is refused. With no `folder` the database is
    temporary. Use it from one thread.

    `amend` is given a stored identity and the migrated ledger. It returns that identity in the
    terms of the present run, which is what is compared, or raises to refuse the database.
    """

    def __init__(
        self,
        folder: Path | None,
        table: str,
        columns: Mapping[str, type],
        key: Sequence[str],
        identity: Mapping[str, Any],
        amend: Amend | None = None,
    ) -> None:
        self.path = None if folder is None else folder / FILE_NAME
        self._table = table
        self._columns = dict(columns)
        self._key = tuple(key)
        self._identity = json.loads(json.dumps(dict(identity)))
        with self._explained(), contextlib.ExitStack() as stack:
            if self.path is not None:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                if not self.path.with_name(LOCK_NAME).exists():
                    _check_header(self.path)  # so as to leave no lock file in a stranger's folder
                stack.enter_context(_locked(self.path.parent))
                # Only under the lock: closing a file drops this process's POSIX locks on it.
                _check_header(self.path)
            # SQLite's nameless database spills to a file that the system removes with the process.
            self._db = sqlite3.connect(self.path or "", isolation_level=None)
            stack.callback(self._db.close)
            self._is_logging("PRAGMA journal_mode")  # A run that was killed leaves it so.
            with self._transaction():
                if self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                    self._resume(amend)
                else:
                    self._create()
            if self.path is not None:
                stack.enter_context(self._write_ahead())
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Leave one self-contained file, and free the folder for another run."""
        self._cleanup.close()

    def __len__(self) -> int:
        with self._explained():
            (count,) = self._db.execute(f"SELECT count(*) FROM {_quoted(self._table)}").fetchone()
        return int(count)

    def add(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Commit all of the rows or none, replacing any with the same key.

        None, NaN and a column that a row leaves out are NULL. The user's own columns are kept.
        """
        marks = ", ".join("?" * len(self._columns))
        anew = ", ".join(f"{name} = excluded.{name}" for name in map(_quoted, self._columns))
        insert = (
            f"INSERT INTO {_quoted(self._table)} ({_quoted(*self._columns)}) VALUES ({marks}) "
            f"ON CONFLICT ({_quoted(*self._key)}) DO UPDATE SET {anew}"
        )
        with self._explained(), self._transaction():
            self._db.executemany(insert, map(self._values, rows))

    def update(self, column: str, values: Mapping[tuple[Any, ...], Any]) -> None:
        """Set one column in the rows with these keys, in all of them or none."""
        by_key = " AND ".join(f"{_quoted(name)} = ?" for name in self._key)
        update = f"UPDATE {_quoted(self._table)} SET {_quoted(column)} = ? WHERE {by_key}"
        with self._explained(), self._transaction():
            self._db.executemany(update, ((value, *key) for key, value in values.items()))

    def scan(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's key, followed by its values in the columns `names`."""
        select = f"SELECT {_quoted(*names, *self._key)} FROM {_quoted(self._table)}"
        with self._explained():
            for row in self._db.execute(select):
                # Names repeat, and a caller may hold a million keys.
                key = tuple(sys.intern(v) if isinstance(v, str) else v for v in row[len(names) :])
                yield key, *row[: len(names)]

    def frame(self, order_by: Sequence[str] = ()) -> "pd.DataFrame":
        """Every row, sorted by the `order_by` columns and then by key.

        An `int` or `bool` column with missing values gets pandas' nullable type.
        """
        import pandas as pd

        self._require_columns(order_by)
        select = f"SELECT {_quoted(*self._columns)} FROM {_quoted(self._table)}"
        pieces: dict[str, list[pd.Series[Any]]] = {name: [] for name in self._columns}
        with self._explained():
            cursor = self._db.execute(f"{select} ORDER BY {_quoted(*order_by, *self._key)}")
            while rows := cursor.fetchmany(_FRAME_ROWS):
                for name, values in zip(self._columns, zip(*rows, strict=True), strict=True):
                    pieces[name].append(_series(values, self._columns[name]))
        columns = {
            name: pd.concat(pieces.pop(name) or [_series((), kind)], ignore_index=True)
            for name, kind in self._columns.items()
        }
        return pd.DataFrame(columns, copy=False)

    def _require_columns(self, names: Iterable[str]) -> None:
        if unknown := set(names) - self._columns.keys():
            raise KeyError(f"no such columns: {sorted(unknown)}")

    def _values(self, row: Mapping[str, Any]) -> list[Any]:
        self._require_columns(row)
        # Unconverted, a NumPy integer would be stored as a blob.
        return [
            None if (value := row.get(name)) is None or value != value else kind(value)
            for name, kind in self._columns.items()
        ]

    def _create(self) -> None:
        fields = ", ".join(f"{_quoted(n)} {_SQL_TYPES[kind]}" for n, kind in self._columns.items())
        self._db.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION_ID)}")
        self._db.execute(f"PRAGMA user_version = {FORMAT}")
        self._db.execute(
            f"CREATE TABLE {_quoted(self._table)} ({fields}, PRIMARY KEY ({_quoted(*self._key)})) "
            "WITHOUT ROWID"
        )
        self._db.execute("CREATE TABLE identity (name TEXT PRIMARY KEY, json TEXT NOT NULL)")
        self._store_identity()

    def _store_identity(self) -> None:
        self._db.execute("DELETE FROM identity")
        self._db.executemany(
            "INSERT INTO identity VALUES (?, ?)",
            [(name, json.dumps(value)) for name, value in self._identity.items()],
        )

    def _resume(self, amend: Amend | None) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise InputError(
                "results-too-new",
                f"{self.path} has format {version}, from a newer ovua; this one reads up to "
                f"format {FORMAT}. Upgrade ovua, or choose another folder.",
            )
        if self._db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise self._damaged("it fails SQLite's own check")
        for older in range(version, FORMAT):
            if older not in MIGRATIONS:
                raise self._damaged(f"there is no format {older}")
            for migrate in MIGRATIONS[older]:
                migrate(self._db)
            self._db.execute(f"PRAGMA user_version = {older + 1}")
        found = _columns_of(self._db, self._table)
        if not found:
            raise InputError(
                "results-differ",
                f"{self.path} holds another command's results: it has no {self._table}. "
                + _START_AFRESH,
            )
        # Columns that the user has added are theirs to keep.
        if missing := [name for name in self._columns if name not in found]:
            raise self._damaged(f"{self._table} lacks {listing(missing)}")
        stored = self._stored_identity()
        if changes := list(_changes(amend(stored, self) if amend else stored, self._identity)):
            raise InputError(
                "results-differ",
                f"{self.path} holds a run with other inputs: {listing(changes)}.\n{_START_AFRESH}",
            )
        if stored != self._identity:
            self._store_identity()

    def _stored_identity(self) -> dict[str, Any]:
        try:
            rows = self._db.execute("SELECT name, json FROM identity")
            return {name: json.loads(text) for name, text in rows}
        except (sqlite3.OperationalError, ValueError):
            raise self._damaged("the record of its inputs is unreadable") from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN")
            yield

    @contextlib.contextmanager
    def _write_ahead(self) -> Iterator[None]:
        """While the run lasts, commit without waiting for the disk or for users' queries."""
        if self._is_logging("PRAGMA journal_mode = WAL"):
            self._db.execute("PRAGMA synchronous = NORMAL")
        try:
            yield
        finally:
            # This fails on a full disk or under a reader. The rows are then safe in the log, which
            # the next run folds in.
            with contextlib.suppress(sqlite3.Error):
                self._db.execute("PRAGMA busy_timeout = 500")
                self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                self._db.execute("PRAGMA journal_mode = DELETE")

    def _is_logging(self, pragma: str) -> bool:
        """A write-ahead log needs shared memory. Where a network disk has none, do without it."""
        try:
            mode = self._db.execute(pragma).fetchone()
            self._db.execute("SELECT 1 FROM sqlite_master").fetchall()
        except sqlite3.OperationalError as error:
            if getattr(error, "sqlite_errorcode", 0) not in _NO_SHARED_MEMORY:
                raise
            # Only a connection that holds the file to itself can leave the log without it.
            for setting in (
                "locking_mode = EXCLUSIVE",
                "journal_mode = DELETE",
                "locking_mode = NORMAL",
            ):
                self._db.execute(f"PRAGMA {setting}").fetchall()
            return False
        return bool(mode == ("wal",))

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn what the disk and SQLite can do to a run into errors that name the remedy."""
        place = self.path or "the temporary folder"
        try:
            yield
        except OSError as error:
            raise InputError("cannot-write", f"Cannot write to {place}: {error}.") from None
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0)
            if code in (sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK):
                message = f"The file system of {place} has no locks. Choose a local folder."
                raise InputError("cannot-write", message) from None
            match code & 0xFF:
                case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
                    raise self._damaged(str(error)) from None
                case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:  # a quota gives the latter
                    kept = " The rows so far are kept, and the same command resumes."
                    raise InputError(
                        "disk-full",
                        f"Cannot write to {place}: the disk is full or failing ({error}). "
                        "Free some space." + (kept if self.path else ""),
                    ) from None
                case sqlite3.SQLITE_BUSY:
                    raise InputError(
                        "results-in-use", f"Another program has locked {place}. Close it first."
                    ) from None
                case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                    raise InputError("cannot-write", f"Cannot write to {place}: {error}.") from None
            raise

    def _damaged(self, reason: str) -> InputError:
        return InputError("results-damaged", f"{self.path} is damaged ({reason}). {_START_AFRESH}")


def _columns_of(db: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", [table])]


def _check_header(path: Path) -> None:
    """Refuse another program's file before SQLite, which may write to what it opens, sees it."""
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return  # a run that was killed while it made the file leaves it empty
    header = b""
    if path.is_file():
        with path.open("rb") as file:
            header = file.read(72)
    if not header.startswith(b"SQLite format 3\0") or header[68:] != _APPLICATION_ID:
        raise InputError(
            "results-not-ours",
            f"{path} was not written by ovua, or is damaged. Move it, or choose another folder.",
        )


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder. An empty SQLite file gives a lock that works on every system, between
    processes and within one, and that dies with its process."""
    lock = sqlite3.connect(folder / LOCK_NAME, timeout=0.2, isolation_level=None)
    with contextlib.closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                message = f"{folder / LOCK_NAME} is another program's. Choose another folder."
                raise InputError("results-not-ours", message) from None
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                "results-in-use",
                f"Another run is using {folder}. Wait for it to end, or choose another folder.",
            ) from None
        yield


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Describe each entry that differs, with both values where they are short."""
    for name in {**old, **new}:
        before, after = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from _changes(before, after, f"{prefix}{name}.")
            continue
        was, now = (json.dumps(v, sort_keys=True, ensure_ascii=False) for v in (before, after))
        if before != after and was != now:  # 1 equals 1.0, and NaN is written as NaN
            short = max(len(was), len(now)) <= 50
            yield f"{prefix}{name} " + (f"was {was} and is now {now}" if short else "has changed")


def _series(values: Sequence[Any], kind: type) -> "pd.Series[Any]":
    import pandas as pd

    if kind is str:
        shared: dict[str, str] = {}  # names repeat, and pandas may keep each as an object
        text = pd.Series([""]).dtype  # whichever this pandas uses for text
        return pd.Series([shared.setdefault(value, value) for value in values], dtype=text)
    if kind is not float and None in values:
        return pd.Series(values, dtype="Int64" if kind is int else "boolean")
    return pd.Series(values, dtype=kind)


def _quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)
