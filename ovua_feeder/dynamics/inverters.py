"""The state of every inverter, and one cycle of it: protection, sequence, current loop, dc link."""

import numpy as np

from ovua_feeder.devices.limits import scale_to_limit
from ovua_feeder.devices.output import output_currents, single_phase_output, supported_currents
from ovua_feeder.dynamics.controllers._protocol import Controller, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.modes import Mode
from ovua_feeder.dynamics.options import SimulationOptions
from ovua_feeder.dynamics.parameters import step_share
from ovua_feeder.dynamics.ridethrough import RideThrough, extreme_voltages
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real


class Inverters:
    """The fleet, starting at rest in the flow `start` with the phase voltages `phases`."""

    def __init__(
        self,
        controller: Controller,
        setup: Setup,
        options: SimulationOptions,
        start: Flow,
        phases: Real,
    ) -> None:
        self._controller, self._setup, self._options = controller, setup, options
        fleet, parameters, period_s = setup.fleet, options.parameters, setup.period_s
        share = step_share(parameters.angle_lag_ms, period_s)
        self.meter = Meter(fleet, start, phases, share)
        self.link = DcLink(fleet, parameters, period_s)
        self.link.supplied = self._drawn()
        categories = [inverter.ride_through for inverter in fleet.inverters]
        self.protection = RideThrough(categories, parameters, period_s)
        self.mode: Index = np.full(len(fleet), Mode.NORMAL, np.intp)
        self.driven: Mask = fleet.three_phase | controller.drives_single_phase
        self._age: Index = np.full(len(fleet), -1, np.intp)
        self._started: Mask = np.zeros(len(fleet), bool)
        self._running: Mask = np.ones(len(fleet), bool)
        self._current_share = step_share(parameters.current_lag_ms, period_s)
        self._healthy_lowest_pu = self.meter.lowest_pu

    def inject(self, cycle: int) -> Complex:
        """This cycle's currents, from what was measured in the last one."""
        meter, setup, fleet = self.meter, self._setup, self._setup.fleet
        injecting = self._protect(cycle)
        self._trigger(cycle)
        started = self._started & injecting
        always_on = self._controller.always_on
        active = (injecting if always_on else started) & self.driven
        normal = setup.normal or (always_on and not self._started.any())
        self._controller.in_event = not normal
        # A controller that has been made to cease begins its sequence again.
        self._age = np.where(active, self._age + 1, -1)
        reference = self._controller.step(meter, self.link, self._age)
        present = np.where(active, reference.mode, np.where(injecting, Mode.NORMAL, Mode.CEASED))
        self.mode = np.where(self._running, present, self.mode)

        riding, healthy = started & (not setup.normal), output_currents(fleet, meter.voltages)
        limit = np.where(riding, setup.limit, np.maximum(np.abs(healthy[fleet.i1]), 1))
        output = fleet.scaled(healthy, ~riding)
        if not setup.normal:  # In an event, none may pass `imax`, whatever the model gave it.
            limit = np.minimum(limit, np.maximum(setup.limit, ~riding))
        if (delivering := riding & ~active).any():
            output += fleet.scaled(single_phase_output(fleet, meter.voltages), delivering)
        self.link.allow_for(output)
        support = fleet.scaled(reference.currents, active)
        if normal:
            yielding = active & self._controller.kvar_first
            wanted = supported_currents(fleet, meter.voltages, support, yielding)
        else:
            wanted = scale_to_limit(fleet, output + support, limit)
        regulated = ~riding | delivering | self._controller.trimmed
        if regulated.any():
            covered = self.link.trimmed(wanted, meter.voltages, limit)
            wanted = fleet.scaled(covered, regulated) + fleet.scaled(wanted, ~regulated)
        lagging = meter.currents + self._current_share * (wanted - meter.currents)
        return fleet.scaled(scale_to_limit(fleet, lagging, limit), injecting)

    def measure(self, flow: Flow, phases: Real) -> None:
        """Take in the solved cycle."""
        self.meter.read(flow, phases)
        self.link.integrate(self._drawn(), self.mode == Mode.O3, self._running)

    def _drawn(self) -> Real:
        return self.meter.power_pu + self.link.losses(self.meter.currents)

    def _protect(self, cycle: int) -> Mask:
        """Stop the inverters whose protection acts. Returns those that may inject."""
        if cycle == 0:  # The timers start with the run.
            return self._running
        parameters, vdc = self._options.parameters, self.link.voltage
        seen = extreme_voltages(self._setup.fleet, self.meter.voltages, self.meter.phases)
        ceases, trips = self.protection.step(*seen)
        for acts, mode in (
            (trips, Mode.TRIPPED),
            (vdc > parameters.dc_max_pu, Mode.DC_OVERVOLTAGE),
            (vdc < parameters.dc_min_pu, Mode.DC_UNDERVOLTAGE),
        ):
            if acts.any():
                self.mode = np.where(acts & self._running, mode, self.mode)
                self._running = self._running & ~acts
        return self._running & ~ceases

    def _trigger(self, cycle: int) -> None:
        """Start on the measured voltage, and recover on the grid's own.

        Support moves the measured voltage both ways, so that cannot say whether the event is over.
        """
        options, level = self._options, self._options.trigger_pu
        if self._setup.normal or level is None:
            self._started[:] = not options.cleared(cycle - options.parameters.recovery_cycles)
        elif options.cleared(cycle - options.parameters.recovery_cycles):
            self._started &= self._healthy_lowest_pu <= level
        else:
            self._started |= self.meter.lowest_pu <= level
