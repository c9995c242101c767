"""Three-phase waveforms, rebuilt from each cycle's phasors."""

import numpy as np
import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.chart import Part
from ovua_feeder.report.page.document import Figure
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import to_phases

_SAMPLES = 32
_FIRST, _LAST = range(-2, 10), 4


def rebuilt(rows: pd.DataFrame, quantity: str) -> tuple[Real, Real]:
    """Time in cycles, and each phase of `quantity` ("v" or "i") per unit of rated peak.

    A single-phase unit has one phase. Of the zero sequence, only a four-leg unit's I0 is stored.
    """

    def phasors(sequence: int) -> Complex:
        size, angle = (
            rows[f"{quantity}{sequence}_{unit}"].to_numpy(float) for unit in ("pu", "deg")
        )
        return np.asarray(size * np.exp(1j * np.radians(angle)))

    if rows["v2_pu"].isna().all():
        phases = phasors(1)[:, None]
    else:
        phases = to_phases(np.array([phasors(1), phasors(2)]))
        if f"{quantity}0_deg" in rows:
            phases = phases + np.nan_to_num(phasors(0))[:, None]
    within = np.arange(_SAMPLES) / _SAMPLES
    waves = phases[:, None, :] * np.exp(2j * np.pi * within)[None, :, None]
    cycles = (rows["cycle"].to_numpy(float)[:, None] + within).ravel()
    return cycles, waves.real.reshape(len(cycles), -1)


def waveforms(own: pd.DataFrame, frequency_hz: float) -> Figure:
    windows = [("As the event begins", own[own["cycle"].isin(_FIRST)], [0.0, 0.72])]
    if own["cycle"].max() >= _FIRST.stop:
        windows.append(("At the end", own.tail(_LAST), [0.76, 1.0]))
    data: list[Part] = []
    layout: Part = {"annotations": []}
    for row, (quantity, title) in enumerate((("v", "Voltage"), ("i", "Current"))):
        tag, down = chart.suffix(row), chart.spans(2, 0.07)[1 - row]
        reach = {"include": [-1, 1]}
        layout[f"yaxis{tag}"] = chart.axis(
            f"{title} (pu of peak)", domain=down, autorangeoptions=reach
        )
        for column, (_, rows, _) in enumerate(windows):
            cycles, phases = rebuilt(rows, quantity)
            data += [
                chart.line(
                    chart.values(1000 * cycles / frequency_hz, 2),
                    chart.values(wave, 3),
                    f"phase {phase}",
                    colour,
                    1.4,
                    xaxis=f"x{chart.suffix(column)}",
                    yaxis=f"y{tag}",
                    legendgroup=phase,
                    showlegend=not (row or column) and phases.shape[1] > 1,
                )
                for phase, wave, colour in zip("abc", phases.T, chart.SERIES, strict=False)
            ]
    for column, (title, _, across) in enumerate(windows):
        axis = chart.axis("Time from the event (ms)", domain=across, anchor="y2")
        layout[f"xaxis{chart.suffix(column)}"] = axis
        layout["annotations"].append(chart.heading(f"<b>{title}</b>", across[0], 1, 13))
    return chart.figure(
        data, 420, legend=chart.legend() | {"x": 0.72, "xanchor": "right"}, **layout
    )
