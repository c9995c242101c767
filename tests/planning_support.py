"""The batch and planning calls in the tests' own process, and their oracles in plain OpenDSS."""

import contextlib
import tempfile
from functools import partial
from unittest import mock

import numpy as np
from plain_opendss import Plain

import ovua_feeder
from ovua_feeder.api import batch, call
from ovua_feeder.commands.shared.opening import forget_feeders
from ovua_feeder.errors import OvuaError
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.inputs.examples import examples
from ovua_feeder.runner.batch import Failure


class _Here:
    """Stands in for a worker process, which has a scratch folder and hands its engines on."""

    def __init__(self, *_):
        self._held = contextlib.ExitStack()
        self._scratch = self._held.enter_context(tempfile.TemporaryDirectory())
        self._held.enter_context(scoped_engines())

    def call(self, function, *arguments, progress=None):
        with contextlib.chdir(self._scratch):
            return function(*arguments)

    def close(self):
        forget_feeders()
        self._held.close()


def _one_by_one(setup, items, *, first, **_):
    with contextlib.ExitStack() as held:
        worker = first or held.enter_context(contextlib.closing(_Here()))
        handle = worker.call(setup)
        for item in items:
            try:
                yield [(item, worker.call(handle, item))]
            except OvuaError as error:
                yield [(item, Failure(error.code, error.message))]


@contextlib.contextmanager
def no_workers():
    """Calls do all that they usually do, but for starting processes."""
    with (
        mock.patch.object(call.warm, "borrow", _Here),
        mock.patch.object(call.warm, "give_back", _Here.close),
        mock.patch.object(batch, "run_batch", _one_by_one),
    ):
        yield


def _here(name, feeder, **options):
    if "out" in options:
        options.setdefault("report", False)
    with no_workers():
        return getattr(ovua_feeder, name)(feeder, **options)


sweep, hosting, timeseries, size, rephase, advise = (
    partial(_here, name) for name in ("sweep", "hosting", "timeseries", "size", "rephase", "advise")
)


def only_row(result):
    (row,) = result.hosting.to_dict("records")
    return row


def bundled(name):
    return next(each.master for each in examples() if each.name == name)


class PlainSite:
    """OpenDSS's own Generator elements at one site, and each criterion's worst figure.

    `ends` are the node pairs of single-phase generators that share the output, such as "1.0".
    """

    def __init__(self, master, bus, ends, *commands, pf=1.0, line_to_line=(), acting=False):
        self._start = partial(Plain.settled, master, *commands)
        self._bus, self._ends, self._pf = bus, ends, pf
        self._line_to_line, self._acting = line_to_line, acting
        self.plain = self._start()
        self.base = self._figures()
        self.limits = {"vuf": 2, "low": 0.95, "high": 1.05, "loading": 1, "deviation": 0.03}
        self._count = 0

    def broken(self, kw):
        """The criteria that a plant of `kw` breaks. One broken at the start may get no worse.

        "No worse" is to within the allowances that docs/planning.md states.
        """
        self._connect(kw)
        base, now = self.base, self._figures()

        def past(key, allowance, sign=1):
            was, limit = sign * base[key], sign * self.limits[key]
            return (sign * now[key] > np.where(was > limit, was + allowance, limit) + 1e-7).any()

        found = {
            "vuf": past("vuf", 2.5e-3),
            "voltage": past("high", 2.5e-4) or past("low", 2.5e-4, -1),
            "thermal": past("loading", 2.5e-3),
            "deviation": np.abs(now["sizes"] - base["sizes"]).max()
            > self.limits["deviation"] + 1e-7,
        }
        return {name for name, fails in found.items() if fails}

    def _connect(self, kw):
        if self._acting:
            self.plain, self._count = self._start(), 0
        plain, each = self.plain, kw / len(self._ends)
        kv = plain.base_volts(self._bus) / 1000
        for place, ends in enumerate(self._ends):
            rated = kv if ends[-1] in "04" else kv * 3**0.5
            plain.run(
                f"{'Edit' if self._count else 'New'} Generator.plain_{place} phases=1 "
                f"bus1={self._bus}.{ends} kv={rated} kw={each} pf={self._pf} model=1 "
                "vminpu=0.1 vmaxpu=5"
            )
        self._count += 1
        plain.solve()
        if self._acting:
            plain.release_controls()

    def _figures(self):
        plain = self.plain
        ranges = np.array(list(plain.voltage_ranges(self._line_to_line).values()))
        volts, sizes = plain.volts(), []
        for node, v in volts.items():
            bus, _, number = node.partition(".")
            if bus in self._line_to_line:
                across = (v - volts[f"{bus}.{int(number) % 3 + 1}"]) / 3**0.5
            else:
                across = v - volts.get(f"{bus}.4", 0)
            sizes.append(abs(across) / plain.base_volts(bus))
        return {
            "vuf": np.array(list(plain.vuf().values())),
            "low": ranges[:, 0],
            "high": ranges[:, 1],
            "loading": np.array(list(plain.loadings().values())),
            "sizes": np.array(sizes),
        }


def plain_run(master, steps, step_s, *commands, mode="daily", controls="static", read=None):
    """OpenDSS's own time mode, a step at a time: `read(plain)`, or else every bus's VUF."""
    plain = Plain.settled(master)
    plain.run(*commands)
    plain.run(f"Set mode={mode} stepsize={step_s}s number=1", f"Set ControlMode={controls}")
    found = []
    for _ in range(steps):
        plain.solve()
        found.append(read(plain) if read else list(plain.vuf().values()))
    return np.array(found)
