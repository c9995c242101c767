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
    from ovua_feeder.api.advise import advise
    from ovua_feeder.api.hosting import hosting
    from ovua_feeder.api.rephase import rephase
    from ovua_feeder.api.results import (
        AdviceResult,
        CheckResult,
        HostingResult,
        RephaseResult,
        Result,
        SimulationResult,
        SizeResult,
        SolveResult,
        StudyResult,
        SweepResult,
        TheveninResult,
        TimeseriesResult,
        TuneResult,
    )
    from ovua_feeder.api.single import solve
    from ovua_feeder.api.sizing import size
    from ovua_feeder.api.snapshot import check, study, thevenin
    from ovua_feeder.api.stored import feeders, load_result
    from ovua_feeder.api.sweep import sweep
    from ovua_feeder.api.timeseries import timeseries
    from ovua_feeder.api.transient import simulate
    from ovua_feeder.api.tune import tune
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
    "Problem": "strategies._own",
    "advise": "api.advise",
    "rephase": "api.rephase",
    "check": "api.snapshot",
    "feeders": "api.stored",
    "load_result": "api.stored",
    "simulate": "api.transient",
    "solve": "api.single",
    "study": "api.snapshot",
    "sweep": "api.sweep",
    "hosting": "api.hosting",
    "size": "api.sizing",
    "timeseries": "api.timeseries",
    "thevenin": "api.snapshot",
    "tune": "api.tune",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api.results')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
