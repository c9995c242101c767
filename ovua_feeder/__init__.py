"""Voltage unbalance studies on OpenDSS feeders.

The names below are the whole public interface; every submodule is private. They load on first
use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, OvuaError, SolveError
from ovua_feeder.version import VERSION

if TYPE_CHECKING:
    from ovua_feeder.api.results import Result
    from ovua_feeder.commands.advise.call import AdviceResult, advise
    from ovua_feeder.commands.check.call import CheckResult, check
    from ovua_feeder.commands.feeders.call import feeders
    from ovua_feeder.commands.hosting.call import HostingResult, hosting
    from ovua_feeder.commands.rephase.call import RephaseResult, rephase
    from ovua_feeder.commands.report.call import load_result
    from ovua_feeder.commands.simulate.call import SimulationResult, simulate
    from ovua_feeder.commands.size.call import SizeResult, size
    from ovua_feeder.commands.solve.call import SolveResult, solve
    from ovua_feeder.commands.study.call import StudyResult, study
    from ovua_feeder.commands.sweep.call import SweepResult, sweep
    from ovua_feeder.commands.thevenin.call import TheveninResult, thevenin
    from ovua_feeder.commands.timeseries.call import TimeseriesResult, timeseries
    from ovua_feeder.commands.tune.call import TuneResult, tune
    from ovua_feeder.strategies._own import Problem

__version__ = VERSION
__all__ = [
    "AdviceResult",
    "CheckResult",
    "HostingResult",
    "InputError",
    "Inverter",
    "Notice",
    "OvuaError",
    "Problem",
    "RephaseResult",
    "Result",
    "SimulationResult",
    "SizeResult",
    "SolveError",
    "SolveResult",
    "StudyResult",
    "SweepResult",
    "TheveninResult",
    "TimeseriesResult",
    "TuneResult",
    "advise",
    "check",
    "feeders",
    "hosting",
    "load_result",
    "rephase",
    "simulate",
    "size",
    "solve",
    "study",
    "sweep",
    "thevenin",
    "timeseries",
    "tune",
]

_HOMES = {
    "AdviceResult": "commands.advise.call",
    "CheckResult": "commands.check.call",
    "HostingResult": "commands.hosting.call",
    "Problem": "strategies._own",
    "RephaseResult": "commands.rephase.call",
    "Result": "api.results",
    "SimulationResult": "commands.simulate.call",
    "SizeResult": "commands.size.call",
    "SolveResult": "commands.solve.call",
    "StudyResult": "commands.study.call",
    "SweepResult": "commands.sweep.call",
    "TheveninResult": "commands.thevenin.call",
    "TimeseriesResult": "commands.timeseries.call",
    "TuneResult": "commands.tune.call",
    "advise": "commands.advise.call",
    "check": "commands.check.call",
    "feeders": "commands.feeders.call",
    "hosting": "commands.hosting.call",
    "load_result": "commands.report.call",
    "rephase": "commands.rephase.call",
    "simulate": "commands.simulate.call",
    "size": "commands.size.call",
    "solve": "commands.solve.call",
    "study": "commands.study.call",
    "sweep": "commands.sweep.call",
    "thevenin": "commands.thevenin.call",
    "timeseries": "commands.timeseries.call",
    "tune": "commands.tune.call",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
