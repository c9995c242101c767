"""Agree on one frequency. Where source and solution differ, OpenDSS converges on zero volts."""

from ovua_feeder.model.elements import Elements
from ovua_feeder.model.flat import Command
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.options import Options
from ovua_feeder.results.warning_codes import Code

FACTORY_HZ = 60.0
_HIGHEST_MAINS_HZ = 65.0
"""Above any 60 Hz grid's excursions, and below the second harmonic of 50 Hz."""


def agree_frequency(
    default_hz: float | None, elements: Elements, options: Options, notes: Notes
) -> tuple[float, list[Command]]:
    """Return the frequency to set before New Circuit, and the commands to leave out.

    `default_hz` is what the script had set by then, if anything.
    """
    start_hz = default_hz or FACTORY_HZ
    source_hz, source_place = elements.source_hz or (start_hz, None)
    dropped: list[Command] = []
    late: tuple[float, Command] | None = None
    for name, hz, command in options.frequencies:
        if name == "frequency" and hz > _HIGHEST_MAINS_HZ and hz != source_hz:
            message = "A harmonic frequency was left out; the circuit is solved at its fundamental."
            notes.add(Code.MODE_LEFT_ON, message, command.place, f"{hz:g} Hz")
            dropped.append(command)
        else:
            late = (hz, command)
    solution_hz = late[0] if late else start_hz

    if solution_hz == source_hz:
        if default_hz is None and not late and source_place is None and 50 in elements.base_hz:
            message = (
                "The script sets no frequency, so it was solved at 60 Hz, but some of its data is "
                "for 50 Hz. For a 50 Hz network, begin with Set DefaultBaseFrequency=50."
            )
            notes.add(Code.FREQUENCY_ASSUMED, message, elements.base_hz[50])
        return start_hz, dropped

    if source_place is None:
        assert late is not None
        hz, place = solution_hz, late[1].place
        cause = "The frequency is set after New Circuit"
    elif late is None and default_hz is None:
        # The desktop program remembers its default between runs, so its users need not write it.
        hz, place = source_hz, source_place
        cause = "Only the source is given a frequency"
    else:
        raise source_place.error(
            "frequency-conflict",
            f"the source runs at {source_hz:g} Hz but the circuit is set to {solution_hz:g} Hz, "
            "so every voltage would be zero. Make the two agree.",
        )
    message = f"{cause}, which makes every voltage zero. The whole model was built at {hz:g} Hz."
    notes.add(Code.FREQUENCY_REPAIRED, message, place)
    return hz, [command for _, _, command in options.frequencies]
