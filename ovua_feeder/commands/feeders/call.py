"""The call that lists the bundled feeders."""

from dataclasses import asdict

from ovua_feeder.api.results import Result
from ovua_feeder.commands.feeders.summary import BundledFeeder, FeedersSummary
from ovua_feeder.inputs.examples import examples
from ovua_feeder.results.record import Record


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

    listed = tuple(
        BundledFeeder(
            name=each.name,
            description=each.description,
            master=str(each.master),
            inverters=str(each.inverters),
            commands="; ".join(each.commands),
        )
        for each in examples()
    )
    headline = f"{len(listed)} feeders come with the tool. Try: ovua study {listed[0].name}"
    summary = FeedersSummary(headline=headline, feeders=listed)
    return Result(Record("feeders", summary, {"feeders": pd.DataFrame(map(asdict, listed))}))
