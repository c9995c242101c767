"""The calls on what is already on disk: bundled feeders and result folders."""

from dataclasses import asdict
from pathlib import Path

from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.options import Where
from ovua_feeder.api.presentation import Presentation
from ovua_feeder.api.results import KINDS, Result
from ovua_feeder.common.record import Record
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.examples import examples
from ovua_feeder.version import FORMAT


def feeders() -> Result:
    """List the bundled feeders.

    Returns
    -------
    Result
        Its table ``feeders`` has each one's name, description, master script and inverter table.

    Examples
    --------
    >>> sorted(feeders().tables["feeders"]["name"])
    ['ieee13', 'paper', 'rural', 'street']
    """
    import pandas as pd

    rows = [
        {key: str(value) for key, value in asdict(each).items()}
        | {"commands": "; ".join(each.commands)}
        for each in examples()
    ]
    headline = f"{len(rows)} feeders come with the tool. Try: ovua study {rows[0]['name']}"
    summary = {"format": FORMAT, "headline": headline, "feeders": rows, "warnings": []}
    return Result(Record("feeders", summary, {"feeders": pd.DataFrame(rows)}))


@forgiving
def load_result(folder: Where, *, redraw: bool = False) -> Result:
    """Open a result folder.

    Parameters
    ----------
    folder : str or path
        A folder that `out` or `Result.save` wrote, in this release or an earlier one.
    redraw : bool
        Also write its ``report.html`` again, as ``ovua report`` does.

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

    record = read_folder(folder)
    if record.command not in KINDS:
        raise InputError(
            "not-a-result", f'{folder} is from an unknown command, "{record.command}".'
        )
    for name, content in shown.files(shown.applied(record)).items():
        write_file(folder, name, content)
    return KINDS[record.command](record)
