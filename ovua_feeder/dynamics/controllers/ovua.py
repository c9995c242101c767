"""The paper's controller (section IV): estimate Vg, pick the stage, and promote O3 if it can."""

import numpy as np

from ovua_feeder.devices.limits import share_that_fits
from ovua_feeder.devices.output import output_currents, support_currents
from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.modes import Mode
from ovua_feeder.dynamics.parameters import step_share
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real
from ovua_feeder.theory.optimum import optimum
from ovua_feeder.theory.sequences import unit

# The PI's gains are in power, so Id is divided by the V2 expected: at least this share of Vg.
_LEAST_V2_SHARE = 0.25


class Ovua(Controller):
    def __init__(self, setup: Setup) -> None:
        count = len(setup.limit)
        self._setup, self._z = setup, setup.impedance()
        self._limit: Real = np.minimum(setup.limit, setup.fleet.i2_max).clip(1e-9)
        self._stage: Index = np.full(count, Mode.ESTIMATING, np.intp)
        self._delta_g: Real = np.zeros(count)
        self._open_loop: Complex = np.zeros(count, complex)
        """(−R, X)·min(Ib, Ī)/Z: the current of O1 and O2 against the remembered angle."""
        self._pb: Real = np.zeros(count)
        self._expected_v2: Real = np.ones(count)
        self._integral: Real = np.zeros(count)
        self._filtered_vdc: Real = np.ones(count)
        self._filter_share = step_share(setup.parameters.dc_filter_ms, setup.period_s)

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        parameters, stage = self._setup.parameters, self._stage
        self._filtered_vdc += self._filter_share * (link.voltage - self._filtered_vdc)
        since_estimate = age - parameters.estimation_cycles
        stage[since_estimate < 0] = Mode.ESTIMATING
        if (choosing := since_estimate == 0).any():
            self._choose(meter, choosing)
        if (due := (since_estimate == parameters.promotion_cycles) & (stage == Mode.O3)).any():
            stage[due & (meter.power_pu <= self._pb)] = Mode.O2

        i2 = meter.i2_from(self._open_loop, self._delta_g) * (since_estimate >= 0)
        if (tracking := stage == Mode.O3).any():
            i2 = np.where(tracking, meter.i2_from(self._hold_link()), i2)
        return CurrentReference(self._setup.fleet.vector(i2=i2), stage)

    def _choose(self, meter: Meter, choosing: Mask) -> None:
        """With I2 held at zero, the measured V2 is Vg."""
        setup, vg, z = self._setup, meter.v2_pu, self._z
        best = optimum(vg, z, self._limit, setup.power_floor)
        stage = np.array([Mode[name] for name in best.stage.tolist()], np.intp)
        if setup.normal:  # I1 gives back the power that I2 takes, so only the current can bind.
            fleet = setup.fleet
            first = output_currents(fleet, meter.voltages)
            extra = support_currents(fleet, meter.voltages, fleet.vector(i2=-meter.v2 / z))
            stage = np.where(share_that_fits(fleet, first, extra) < 1, Mode.O2, Mode.O1)
        expected = np.maximum(best.v_pu, _LEAST_V2_SHARE * vg)
        for kept, new in (
            (self._stage, stage),
            (self._delta_g, meter.delta),
            (self._open_loop, -unit(z).conj() * np.minimum(best.ib_pu, self._limit)),
            (self._pb, best.pb_pu),
            (self._expected_v2, np.where(stage == Mode.O3, expected, 1.0)),
            (self._integral, best.id_pu),
        ):
            np.copyto(kept, new, where=choosing)

    def _hold_link(self) -> Complex:
        """O3: Id from a PI on the filtered dc voltage, and Iq = sign(X)·√(Ī² − Id²)."""
        setup, gains, limit = self._setup, self._setup.parameters, self._limit
        error = (self._filtered_vdc - 1) / self._expected_v2
        gained = gains.dc_ki_per_s * setup.period_s * error
        self._integral = np.clip(self._integral + gained, -limit, limit)
        active = np.clip(gains.dc_kp * error + self._integral, -limit, limit)
        dq: Complex = active + 1j * np.copysign(np.sqrt(limit**2 - active**2), self._z.imag)
        return dq


CONTROLLER = Ovua
