"""The two steps of OpenDSS's own iteration, on NumPy views of the engine's vectors.

OpenDSS solves Y·v = i(v): Y holds the network and the loads' nominal admittances, and i the
sources and each load's departure from nominal. Driving those steps from here keeps the engine's
load models and its factorisation of Y, and lets faults and inverters change without a rebuild.
"""

from typing import Any

import numpy as np

from ovua_feeder.grid.survey import each
from ovua_feeder.theory.arrays import Complex, Index

_SLIP = 7
"""The place of the slip among an IndMach012's variables."""
_SLIP_ROUNDS = 200
_SLIP_SETTLED = 1e-13
"""Of the currents: well below the change that a probe of a load's slope makes."""


class Kernel:
    """Vectors are volts and amps by node, with ground at index 0."""

    def __init__(self, dss: Any) -> None:
        self._dss = dss
        self._add_once = dss.dss_lib.YMatrix_GetPCInjCurr
        self._motors = _motors(dss)
        self._add_loads = self._add_at_settled_slip if self._motors else self._add_once
        self._back_solve = dss.dss_lib.YMatrix_SolveSystem
        self._null = dss.dss_ffi.NULL
        self.attach()

    def attach(self) -> None:
        """Follow the engine after any command to it: it may have rebuilt Y or moved its vectors."""
        dss = self._dss
        if dss.YMatrix.SystemYChanged():
            dss.Solution.BuildYMatrix(2, False)
        size = 16 * (dss.Circuit.NumNodes() + 1)
        self.v: Complex = np.frombuffer(dss.dss_ffi.buffer(dss.YMatrix.VVector(), size), complex)
        self._i: Complex = np.frombuffer(dss.dss_ffi.buffer(dss.YMatrix.IVector(), size), complex)

    def source_currents(self) -> Complex:
        """What the circuit's Vsources and Isources inject."""
        self._i[:] = 0
        self._dss.YMatrix.GetSourceInjCurrents()
        return self._i.copy()

    def load_currents(self, v: Complex) -> Complex:
        """What loads and generation inject at `v`, beyond their admittance in Y."""
        self.v[:] = v
        self._i[:] = 0
        self._add_loads()
        return self._i.copy()

    def step(self, v: Complex, injected: Complex) -> Complex:
        """Y⁻¹·(injected + load_currents(v)), as a view that the next call overwrites."""
        self.v[:] = v
        self._i[:] = injected
        self._add_loads()
        self._back_solve(self._null)
        return self.v

    def impedance(self, nodes: Index, amps: Complex) -> Complex:
        """Y⁻¹ times `amps`, injected at `nodes`."""
        self._i[:] = 0
        np.add.at(self._i, nodes, amps)
        self._back_solve(self._null)
        return self.v.copy()

    def _add_at_settled_slip(self) -> None:
        """Add the loads' currents, with each induction motor at the slip for these voltages.

        The engine moves a motor's slip one step each time that it is asked for the current, from
        the current before, so a stalled motor would stay stalled in the next case. Here each starts
        from no current and no slip, and so runs up to the same point whatever came before.
        """
        v, injected = self.v.copy(), self._i.copy()
        self.v *= 1e-9
        self._add_once()
        for name in self._motors:
            self._dss.Circuit.SetActiveElement(name)
            self._dss.CktElement.setVariableByIndex(_SLIP, 0.0)
        self.v[:], last = v, np.zeros_like(injected)
        for _ in range(_SLIP_ROUNDS):
            self._i[:] = 0
            self._add_once()
            if np.abs(self._i - last).max() <= _SLIP_SETTLED * np.abs(last).max():
                break
            last[:] = self._i
        self._i += injected


def _motors(dss: Any) -> list[str]:
    """The induction machines whose slip follows their power."""
    return [
        name
        for name in each(dss, "indmach012")
        if dss.Properties.Value("slipoption").lower().startswith("v")
    ]
