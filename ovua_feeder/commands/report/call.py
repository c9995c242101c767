"""The call that opens a result folder, and draws its report again: `load_result`."""

from pathlib import Path

from ovua_feeder.api.argument_types import Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.presentation import Presentation
from ovua_feeder.api.results import Result, typed
from ovua_feeder.commands.report.options import OPTIONS
from ovua_feeder.common.plugins import command_file
from ovua_feeder.errors import InputError

_RESULT_CLASSES = {
    "advise": "AdviceResult",
    "check": "CheckResult",
    "hosting": "HostingResult",
    "rephase": "RephaseResult",
    "simulate": "SimulationResult",
    "size": "SizeResult",
    "solve": "SolveResult",
    "study": "StudyResult",
    "sweep": "SweepResult",
    "thevenin": "TheveninResult",
    "timeseries": "TimeseriesResult",
    "tune": "TuneResult",
}


@declared(OPTIONS)
def load_result(folder: Where, *, redraw: bool = False) -> Result:
    """Open a result folder.

    Returns
    -------
    Result
        Of the type that the call which wrote the folder returned.

    Raises
    ------
    InputError
        If the folder holds no result that this release can read.

    Examples
    --------
    >>> result = check("ieee13", out="checked", report=False)
    >>> load_result("checked").worst_bus
    '675'
    """
    return redrawn(Path(folder), Presentation(report=bool(redraw)))


def redrawn(folder: Path, shown: Presentation) -> Result:
    """Write the files of `shown`. The stored result stays as it is."""
    from ovua_feeder.storage.folder import read_folder, write_file

    stored = read_folder(folder)
    if stored.command not in _RESULT_CLASSES:
        raise InputError(
            "not-a-result", f'{folder} is from an unknown command, "{stored.command}".'
        )
    record = typed(stored)
    for name, content in shown.files(shown.applied(record)).items():
        write_file(folder, name, content)
    kind: type[Result] = getattr(
        command_file(record.command, "call"), _RESULT_CLASSES[record.command]
    )
    return kind(record)
