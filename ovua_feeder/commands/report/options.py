"""The options of `ovua report`, and of `load_result`."""

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import REQUIRED, Option, Options

OPTIONS = Options(
    "report",
    Option(
        "folder",
        "A folder that --out or `Result.save` wrote, in this release or an earlier one.",
        default=REQUIRED,
        metavar="DIR",
        accepts="str or path",
        positional=True,
    ),
    Option(
        "redraw",
        "Also write its report.html again, as `ovua report` does.",
        bool,
        default=False,
        in_shell=False,
    ),
    *shared.EXPORTS,
    shared.JSON,
)
