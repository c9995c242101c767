"""What is recorded in one pass through a time series, and its figures and tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ovua_feeder.commands.timeseries.summary import Statistics
from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import loadings_of, voltages_of
from ovua_feeder.grid.powerflow.monitoring import Monitoring
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.outage import Supply
from ovua_feeder.judge.timeline import Timeline
from ovua_feeder.theory.arrays import Index, Real
from ovua_feeder.theory.windows import Windows

Columns = dict[str, NDArray[Any]]

MOST_CURRENT_ROWS = 2_000_000
"""In the table of each inverter at each step: about 150 MB as CSV."""
_AT_EACH = ("vuf_pct", "v0_pct", "output_kw", "v_min_pu", "v_max_pu", "loading_pct", "losses_kw")
"""A step's row has these as they are at its end."""
_SUMMED = ("tap_operations", "curtailed_kwh")
"""And these over its substeps."""
_SHORT_PU = 1e-3
"""Of an inverter's rating: a smaller shortfall of its power is the power flow's own error."""


class Trace:
    """`values` has a series for each name of `_AT_EACH` and `_SUMMED`, over every substep."""

    def __init__(self, feeder: Feeder, line: Timeline, monitoring: Monitoring) -> None:
        self._feeder, self._line, self._monitoring, self._count = feeder, line, monitoring, 0
        fleet, network = feeder.fleet, feeder.network
        self.bus_names = np.array(monitoring.unbalance.owners, object)
        self.values: dict[str, Real] = {key: np.zeros(line.count) for key in (*_AT_EACH, *_SUMMED)}
        self.worst_bus: Index = np.zeros(line.count, np.intp)
        self.windows = Windows(len(self.bus_names), line.substep_s, line.count)
        self.hunting = self.cycling = self.unsettled = 0
        """The steps at which the controls did not settle; those of them at which a dispatch kept
        undoing their moves; and those at which the strategy's own search did not."""
        self.curtailed_kwh = np.zeros(len(fleet))
        """For each inverter. Charging that is put off is not counted."""
        self._supply, self._unsupplied = Supply(feeder), 0.0
        self.outage: list[Notice] = []
        """Of the first step at which the most load has no supply."""
        self.would_operate: dict[str, float] = {}
        """Each protective device that would, with the first time in seconds."""
        largest = np.argsort(-fleet.kva, kind="stable")[: MOST_CURRENT_ROWS // line.steps]
        self.listed: Index = np.sort(largest)
        """The inverters whose currents are kept."""
        self._currents = np.zeros((line.steps, 2, 3, len(self.listed)), np.complex64)
        self._peak = np.zeros((line.steps, len(self.listed)), np.float32)
        self._volts, self._loadings = voltages_of(network), loadings_of(network)
        self._tap_steps = np.array([regulator.step for regulator in feeder.regulators])
        self._taps: Real | None = None

    def add(self, step: State) -> None:
        """Of a cycle of states, each voltage counts at its worst, as in the judge's `Outcome`."""
        place, self._count = self._count, self._count + 1
        feeder, monitoring, flow = self._feeder, self._monitoring, step.flow
        if (share := self._supply.share(flow.v)) > self._unsupplied:
            self._unsupplied, self.outage = share, self._supply.notices(flow.v, step.seconds)
        fleet, readings, taps = feeder.fleet, monitoring.read(flow.v), feeder.taps
        vuf, v0_pct = monitoring.sizes(readings), monitoring.worst_v0(readings)
        volts = np.abs(self._volts.read(flow.v))
        for v in step.cycle:
            readings = monitoring.read(v)
            vuf = np.maximum(vuf, monitoring.sizes(readings))
            volts = np.append(volts, np.abs(self._volts.read(v)))
            if v0_pct is not None:
                v0_pct = max(v0_pct, monitoring.worst_v0(readings) or 0.0)
        loadings, power = self._loadings.read(flow.v), fleet.power(flow.voltages, flow.currents)
        short = fleet.output.real - power
        short[(short < _SHORT_PU) | (fleet.output.real <= 0)] = 0
        # The first step's move is from the nameplate snapshot, which is no part of the run.
        moves = 0 if self._taps is None else np.abs(taps - self._taps) / self._tap_steps
        found = {
            "vuf_pct": vuf.max(),
            "v0_pct": v0_pct,
            "output_kw": power @ fleet.kva,
            "v_min_pu": volts.min(),
            "v_max_pu": volts.max(),
            "loading_pct": 100 * np.abs(loadings).max() if len(loadings) else None,
            "losses_kw": feeder.network.branches.losses_kw(flow.v),
            "tap_operations": np.round(moves).sum(),
            "curtailed_kwh": short @ fleet.kva * self._line.substep_s / 3600,
        }
        for key, value in found.items():
            self.values[key][place] = value
        self._taps, self.worst_bus[place] = taps, vuf.argmax()
        self.windows.add(vuf)
        self.hunting += not step.at_rest
        self.cycling += len(step.cycle) > 1
        self.unsettled += not step.converged
        self.curtailed_kwh += short * fleet.kva * self._line.substep_s / 3600
        for device in feeder.protection.operating(flow.v):
            self.would_operate.setdefault(device, step.seconds)
        row, left = divmod(place + 1, self._line.substeps)
        if not left and len(fleet):
            both = np.array([flow.currents, flow.voltages])
            self._currents[row - 1] = fleet.by_sequence(both)[..., self.listed]
            peak = np.abs(fleet.conductor_currents(flow.currents)).max(axis=-1)
            self._peak[row - 1] = peak[self.listed]

    def statistics(self, limit_pct: float) -> Statistics:
        weeks, values, hours = self.weeks(limit_pct), self.values, self._line.substep_s / 3600
        worst = int(np.argmax(weeks["p95_pct"]))
        above = self.windows.share_above(limit_pct) > Windows.ALLOWED_SHARE

        def highest(key: str) -> float | None:
            return None if np.isnan(value := values[key].max()) else value

        return Statistics(
            max_vuf_pct=values["vuf_pct"].max(),
            max_vuf_at_hours=(int(values["vuf_pct"].argmax()) + 1) * hours,
            max_v0_pct=highest("v0_pct"),
            max_10min_vuf_pct=float(self.windows.rms.max()),
            p95_10min_vuf_pct=weeks["p95_pct"][worst],
            compliant=not above.any(),
            worst_bus=weeks["worst_bus"][worst],
            worst_week=worst + 1,
            above_limit_pct=weeks["above_limit_pct"].max(),
            buses_above_limit=int(above.any(axis=0).sum()),
            v_min_pu=values["v_min_pu"].min(),
            v_max_pu=values["v_max_pu"].max(),
            max_loading_pct=highest("loading_pct"),
            losses_kwh=values["losses_kw"].sum() * hours,
            tap_operations=int(values["tap_operations"].sum()),
            curtailed_kwh=values["curtailed_kwh"].sum(),
            unsettled_steps=self.unsettled,
        )

    def weeks(self, limit_pct: float) -> Columns:
        p95, share = self.windows.weekly_p95, self.windows.share_above(limit_pct).max(axis=1)
        return {
            "p95_pct": p95.max(axis=1),
            "worst_bus": self.bus_names[p95.argmax(axis=1)],
            "above_limit_pct": 100 * share,
            "compliant": share <= Windows.ALLOWED_SHARE,
        }

    def steps(self) -> Columns:
        by_step = {key: each.reshape(self._line.steps, -1) for key, each in self.values.items()}
        buses = self.worst_bus.reshape(self._line.steps, -1)[:, -1]
        return {
            "vuf_pct": by_step["vuf_pct"][:, -1],
            "worst_bus": self.bus_names[buses],
            **{key: by_step[key][:, -1] for key in _AT_EACH},
            "highest_vuf_pct": by_step["vuf_pct"].max(axis=1),
            "tap_operations": by_step["tap_operations"].sum(axis=1).astype(int),
            "curtailed_kwh": by_step["curtailed_kwh"].sum(axis=1),
        }

    def ten_minutes(self) -> Columns:
        rms, worst = self.windows.rms, self.windows.weekly_p95.max(axis=0).argmax()
        return {
            "vuf_pct": rms[:, worst].astype(float),
            "highest_pct": rms.max(axis=1).astype(float),
        }

    def buses(self) -> Columns:
        highest = self.windows.rms.max(axis=0).astype(float)
        return {"p95_pct": self.windows.weekly_p95.max(axis=0), "max_10min_pct": highest}

    def currents(self) -> Columns:
        """A row for each listed inverter at the end of each step. What it lacks is empty."""
        fleet, line = self._feeder.fleet, self._line
        currents, voltages = np.moveaxis(self._currents.astype(complex), 1, 0)
        kva = (voltages * currents.conj()).sum(axis=1) * fleet.kva[self.listed]
        has = fleet.has.reshape(3, -1)[:, self.listed]
        i1, i2, i0 = np.moveaxis(np.where(has, currents, np.nan), 1, 0)
        count = np.arange(1, line.steps + 1).repeat(len(self.listed))
        columns = {
            "p_kw": kva.real,
            "q_kvar": (voltages[:, 0] * i1.conj()).imag * fleet.kva[self.listed],
            "i1_pu": np.abs(i1),
            "i2_pu": np.abs(i2),
            "i2_deg_from_v1": np.where(np.abs(i2) > 0, np.angle(i2 / voltages[:, 0], True), np.nan),
            "i0_pu": np.abs(i0),
            "peak_phase_pu": self._peak.astype(float),
        }
        return {
            "step": count,
            "time_s": count * line.step_s,
            "name": np.tile(np.array(fleet.names, object)[self.listed], line.steps),
            **{key: each.ravel().round(5) for key, each in columns.items()},
        }
