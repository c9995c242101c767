"""One OpenDSS engine, with a journal of the commands that shaped its circuit."""

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import opendssdirect

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.errors import InputError

_idle: list[Any] = []
_scopes: list[list["Engine"]] = []
_folders: list[Path] = []


def data_folder() -> Path:
    """Where this process's engines find the models' data files. It goes when the process ends.

    In a worker it lies within the scratch folder, which is removed even after a crash.
    """
    if not (_folders and _folders[-1].is_dir()):
        _folders.append(Path(tempfile.mkdtemp(prefix="ovua-data-")))
        atexit.register(shutil.rmtree, _folders[-1], ignore_errors=True)
    return _folders[-1]


@contextmanager
def scoped_engines() -> Iterator[None]:
    """Each engine that is made within is emptied at the end, and must not be used after."""
    _scopes.append([])
    try:
        yield
    finally:
        for engine in _scopes.pop():
            engine.release()


class Engine:
    """A private OpenDSS context. It can crash its process, so only a runner's worker makes one.

    Commands given to `run` are kept in `journal`: plain OpenDSS reaches the same state by running
    them again, which is what a replay does. A context leaks memory when it is dropped, so make
    engines within `scoped_engines`, which hands their contexts on.
    """

    def __init__(self, *, scoped: bool = True) -> None:
        # Creating a context moves the working directory unless this is off beforehand.
        opendssdirect.Basic.AllowChangeDir(False)
        self.dss: Any = _idle.pop() if _idle else opendssdirect.NewContext()
        if _scopes and scoped:
            _scopes[-1].append(self)
        for allow in ("AllowChangeDir", "AllowEditor", "AllowDOScmd", "AllowForms"):
            getattr(self.dss.Basic, allow)(False)
        self.dss.Basic.DataPath(str(data_folder()))
        self.journal: list[str] = []
        self.tripped: list[str] = []
        """The protective devices that have opened in a solution since the model was begun."""

    def run(self, command: str, *, keep: bool = True) -> None:
        """Run one command. With `keep` off it stays out of the journal."""
        heartbeat()
        try:
            self.dss.Text.Command(command)
        except opendssdirect.DSSException as error:
            raise EngineRefusal(error.args[0], error.args[1]) from None
        if keep:
            self.journal.append(command)

    def release(self) -> None:
        """Hand the context on to a later engine."""
        dss, self.dss = self.dss, None
        # The choice of a season is the one setting that outlasts `clear`.
        if not any(command.startswith("set ") and "season" in command for command in self.journal):
            dss.Text.Command("clear")
            _idle.append(dss)

    @property
    def version(self) -> str:
        """The engine's own name for its build."""
        return str(self.dss.Basic.Version()).split(" revision")[0].strip()


class EngineRefusal(InputError):
    """OpenDSS rejected a command; `number` is its error number."""

    def __init__(self, number: int, text: str) -> None:
        super().__init__("model-error", f"OpenDSS error {number}: {' '.join(text.split())}")
        self.args = (number, text)
        self.number = number
