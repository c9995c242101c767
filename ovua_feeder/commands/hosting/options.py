"""The options of `hosting`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import (
    POSITIVE,
    Check,
    Option,
    Options,
    always,
    choices_of,
    if_set,
    never,
    numbers_of,
)
from ovua_feeder.commands.hosting.sites import CRITERIA

OPTIONS = Options(
    "hosting",
    shared.FEEDER,
    *shared.FLEET,
    Option(
        "sites",
        "Names such as 66 (three-phase), 66.2 (one phase) and 66.1.2 (between two), a table with "
        "a column site, or all.",
        default="all",
        metavar="all|SITE,...|FILE",
        accepts="str, list of str, path or DataFrame",
        record_if=never,
    ),
    shared.STRATEGY,
    shared.MONITOR,
    shared.LIMITS,
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.PICKUP_MARGIN,
    shared.CONTROLS.but(
        help="Whether regulators stay as in the base case, settle at each size of plant, or have "
        "their taps chosen with the support."
    ),
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    Option(
        "criteria",
        "What the plant must not break: any of vuf, voltage, thermal and deviation. What is past "
        "its limit to begin with may get no worse.",
        default="vuf,voltage,thermal",
        metavar="NAME,...",
        read=lambda given, flag: choices_of(given, flag, CRITERIA),
    ),
    shared.LOAD_SCALE.but(
        help="Multiples of the model's load. The lowest capacity among them counts.",
        type=str,
        metavar="0.3,1,...",
        accepts="float or list of float",
        read=numbers_of,
        gather=lambda scales: ",".join(scales) or "1",
        record_if=always,
    ),
    Option("max_kw", "The largest plant to try.", float, 10_000.0, "kW", "N", check=POSITIVE),
    Option(
        "pf",
        "The plant's power factor. It is negative if the plant absorbs reactive power.",
        float,
        default=1.0,
        unit="kW/kVA",
        check=Check(lambda pf: 0 < abs(pf) <= 1, "lies between -1 and 1 and is other than 0"),
    ),
    Option(
        "max_loading",
        "The thermal criterion: the highest loading, on the normal rating.",
        float,
        default=100.0,
        unit="%",
        metavar="PCT",
        check=POSITIVE,
    ),
    Option(
        "max_deviation",
        "The deviation criterion: the most that the plant may change a voltage, on its base.",
        float,
        default=3.0,
        unit="%",
        metavar="PCT",
        check=POSITIVE,
    ),
    shared.SCREEN.but(
        help="Linear estimates only, marked as such. The controls stay frozen.", record_if=if_set
    ),
    shared.VERIFY_WORST.but(record_if=lambda count, _: count > 0),
    shared.RECOMPUTE,
    shared.JOBS,
    shared.SCHEDULER,
    shared.AT.but(
        help="Times of the model's load shapes, such as 12,18:30 or worst. The lowest capacity "
        "among them counts.",
        metavar="HOURS|worst,...",
        accepts="float, str or a list of them",
        read=shared.hours_of,
    ),
    shared.PROFILES,
    shared.PROGRESS.but(help="Called with the number of rows done and their total."),
    *shared.OUTPUT,
    shared.RESUMED_OUT,
)
