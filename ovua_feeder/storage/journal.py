"""Replace the files of a result all or nothing, in a folder that holds other files too.

The folder cannot be swapped whole, since the user's files and a live database must stay put. So:

1. The new files are written to `.ovua-draft`. A failure here has touched nothing.
2. That is renamed `.ovua-ready`, in one step. From here on the new result is the result.
3. Its files are moved into place, which needs no disk space. result.json leaves first and arrives
   last, so it never stands beside the files of another run.

A reader looks in `.ovua-ready` first, and the next writer finishes step 3 if a kill cut it short.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from ovua_feeder.errors import InputError, listing
from ovua_feeder.storage import contention
from ovua_feeder.storage.manifest import RESULT, Manifest, load_manifest, through_link

DRAFT = ".ovua-draft"
READY = ".ovua-ready"
_REPLACED = ".replaced.json"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder for a moment, where the system can."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def current(folder: Path) -> Manifest | None:
    """Return the manifest of the folder's result, if it has one."""
    return _waiting(folder) or _load(folder / RESULT)


def locate(folder: Path, manifest: Manifest, name: str) -> Path | None:
    """Return where a file of the current result is, or None if it is missing or changed."""
    return next((at / name for at in (folder / READY, folder) if manifest.owns(at, name)), None)


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse unless each of `names` is free, or is a file that we wrote."""
    try:
        found = [_waiting(folder), _load(folder / RESULT), _load(folder / READY / _REPLACED)]
    except InputError as error:
        message = f"{error.message} It will not be overwritten: move it, or choose another folder."
        raise InputError("foreign-files", message) from None
    manifests = [manifest for manifest in found if manifest]
    blocked = {}
    for name in names:
        for parent in map(str, PurePosixPath(name).parents[:-1]):
            place = folder / parent
            if os.path.lexists(place) and (through_link(folder, parent) or not place.is_dir()):
                blocked[parent] = " (not a plain folder)"
        if os.path.lexists(folder / name) and not any(m.owns(folder, name) for m in manifests):
            known = any(name in manifest.hashes for manifest in manifests)
            blocked[name] = " (changed since ovua wrote it)" if known else ""
    if blocked:
        raise InputError(
            "foreign-files",
            f"{folder} holds files that are not ovua's own and would be overwritten: "
            f"{listing(name + why for name, why in blocked.items())}. "
            "Move them, or choose another folder.",
        )


def require_closed(folder: Path) -> None:
    """Every file of the folder's result is about to be replaced or removed."""
    if (manifest := current(folder)) is not None:
        contention.require_closed(folder, [RESULT, *manifest.hashes])


def recover(folder: Path) -> None:
    """Finish or discard what an interrupted run left."""
    _move_in(folder)
    if (folder / DRAFT).exists():
        shutil.rmtree(folder / DRAFT)


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Give an empty folder for result.json and the files that change, then make them the result."""
    draft = folder / DRAFT
    draft.mkdir()
    try:
        yield draft
        for path in (*draft.rglob("*"), draft):
            _sync(path)
        contention.move(draft, folder / READY)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    _sync(folder)
    try:
        _move_in(folder)
    except KeyboardInterrupt:
        _move_in(folder)  # a few renames, which leave the folder fit for other programs
        raise


def _load(path: Path) -> Manifest | None:
    return load_manifest(path) if os.path.lexists(path) else None


def _waiting(folder: Path) -> Manifest | None:
    for name in (DRAFT, READY):
        path = folder / name
        if path.is_symlink() or (path.exists() and not path.is_dir()):
            raise InputError("not-a-result", f"{path} was not written by ovua.")
    return _load(folder / READY / RESULT)


def _move_in(folder: Path) -> None:
    """Step 3. It can be cut short and run again at any point."""
    ready = folder / READY
    if new := _waiting(folder):
        names = [n for n in new.hashes if (ready / n).is_file() and not through_link(ready, n)]
        require_ours(folder, names)
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (folder / RESULT).exists():
            contention.move(folder / RESULT, ready / _REPLACED)
        for name in names:
            contention.move(ready / name, folder / name)
        if old := _load(ready / _REPLACED):
            _remove(folder, old, old.hashes.keys() - new.hashes.keys())
        contention.move(ready / RESULT, folder / RESULT)
        _sync(folder)
    if ready.exists():
        shutil.rmtree(ready)


def _remove(folder: Path, old: Manifest, names: Iterable[str]) -> None:
    for name in names:
        if old.owns(folder, name):
            (folder / name).unlink()
        if not through_link(folder, name):
            for parent in PurePosixPath(name).parents[:-1]:
                with suppress(OSError):  # it still holds something
                    (folder / parent).rmdir()


def _sync(path: Path) -> None:
    """Reach the disk now: some file systems report that they are full only then."""
    if path.is_file():
        with path.open("rb+") as stream:
            os.fsync(stream.fileno())
        return
    with suppress(OSError):  # not every system can sync a folder
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
