"""The `ovua` command: finds the subcommand, and turns every failure into a message and a status."""

import gc
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from ovua_feeder import OvuaError, __version__
from ovua_feeder.common.caps import COLLECT_EVERY
from ovua_feeder.version import FORMAT

from .repeats import Repeatable
from .text import printable

COMMANDS = {
    "advise": "Say whether a feeder is unbalanced, why, and what mends it for least.",
    "feeders": "List the example feeders that come with the tool.",
    "check": "Load and solve a model, and show how unbalanced it is.",
    "solve": "Find one inverter's optimum, in per unit and with no feeder.",
    "thevenin": "Show the negative-sequence grid that each inverter sees.",
    "study": "Find what each inverter should inject, and verify what it achieves.",
    "simulate": "Follow the controllers cycle by cycle: do they get there, and stay?",
    "sweep": "Optimise and verify the fleet in many faults.",
    "hosting": "Find how much generation fits at each site, without and with support.",
    "timeseries": "Run the model's load shapes, and judge VUF as EN 50160 does.",
    "size": "Find the least kVA of new inverters, and their sites, that meets a VUF target.",
    "tune": "Choose fixed settings for each inverter, which need no dispatch.",
    "rephase": "Show what causes the unbalance, and which laterals should change phase.",
    "report": "Draw the report of a result folder again, from the stored results alone.",
}
"""The first line of each one's help, so that `ovua --help` need import none of them."""
_INTERRUPTED = 130


class Commands(click.Group):
    """Each subcommand is the `command` of the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return Repeatable.like(import_module(f"ovua_cli.{cmd_name}").command)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ovua")
def ovua() -> None:
    """Voltage unbalance on OpenDSS feeders, and what inverters can do about it.

    FEEDER is the path of a master script, or the name of a bundled feeder.

    \b
    Example:
      ovua study rural
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # This process only tabulates, so spare it the start of a pool of BLAS threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        gc.set_threshold(COLLECT_EVERY)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        return int(ovua.main(words or ["--help"], prog_name="ovua", standalone_mode=False) or 0)
    except OvuaError as error:
        code, message, status = error.code, error.message, error.exit_status
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f"\nSee `{context.command_path} --help`." if context else ""
        code, message, status = "usage", error.format_message() + hint, 2
    except (click.Abort, KeyboardInterrupt):
        code, message, status = "interrupted", "Stopped.", _INTERRUPTED
    except Exception as error:
        if os.environ.get("OVUA_DEBUG"):
            raise
        message = f"{type(error).__name__}: {error}\nSet OVUA_DEBUG=1 to see where it arose."
        code, status = "internal-error", 3
    lines = [printable(line) for line in message.splitlines()]
    click.echo("Error: " + "\n       ".join(lines), err=True)
    if "--json" in words:
        error_object = {"code": code, "message": message}
        click.echo(json.dumps({"format": FORMAT, "error": error_object, "warnings": []}))
    return status
