"""The options of `advise`."""

import math
from collections.abc import Mapping, Sequence

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Option, Options, always, bad_option, if_set

WORK = ("tap", "move", "setting", "link", "kva")
"""What a remedy can take, in order of effort."""


def _typed_prices(given: Sequence[str]) -> dict[str, float]:
    pairs = [part.partition("=") for text in given for part in text.split(",")]
    try:
        return {item.strip(): float(price) for item, _, price in pairs}
    except ValueError:
        raise ValueError("write ITEM=PRICE, such as move=3000,kva=250.") from None


def _prices_of(given: Mapping[str, float], flag: str) -> tuple[tuple[str, float], ...]:
    prices = tuple((str(item).lower(), float(price)) for item, price in (given or {}).items())
    for item, price in prices:
        if item not in WORK:
            raise bad_option(f'{flag} knows {", ".join(WORK)}, and not "{item}".')
        if not 0 <= price < math.inf:
            raise bad_option(f"{flag} of a {item} is 0 or more, not {price:g}.")
    return prices


OPTIONS = Options(
    "advise",
    shared.FEEDER.but(
        help=shared.FEEDER.help + " Several are ranked.",
        metavar="FEEDER...",
        accepts="str, path or a list of them",
    ),
    Option(
        "cost",
        "Your prices for a tap held, a move, an inverter's setting, a link to one, and a new kva. "
        "Without them, that is the order of effort.",
        unit="any currency",
        metavar="ITEM=PRICE,...",
        accepts="dict of str to float",
        read=_prices_of,
        unset={},
        gather=_typed_prices,
        record=lambda prices: dict(prices) or None,
    ),
    shared.MOVES,
    shared.EXCLUDE.but(
        help=shared.EXCLUDE.help + " With several feeders, each name applies to those that have it."
    ),
    shared.ADOPT.but(
        help="Which of the model's own elements can give support.",
        default="inverters",
        choices=("inverters", "three-phase", "all", "none"),
        record_if=always,
    ),
    shared.MONITOR,
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    shared.V0_LIMIT.but(help="The V0/V1 that a remedy may not pass, where it was not higher."),
    shared.LIMITS.but(
        help="What a remedy may not break: any of voltage, thermal, zero-sequence and protection, "
        "or none. By default all four.",
        record_if=if_set,  # A ranking that was begun without it must resume.
    ),
    shared.FAIL_ABOVE,
    shared.LOAD_SCALE.but(read=None),
    shared.JOBS,
    shared.SCHEDULER,
    shared.PROGRESS.but(
        help="Called with the number of remedies tried, or of feeders done, and their total."
    ),
    *shared.OUTPUT,
    shared.OUT.but(
        help="The result folder. A run on several feeders goes on from what it finds there."
    ),
)
