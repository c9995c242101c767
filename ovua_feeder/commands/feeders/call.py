"""The call that lists the bundled feeders."""

from dataclasses import asdict

from ovua_feeder.api.results import Result
from ovua_feeder.inputs.examples import examples
from ovua_feeder.results.record import Record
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
