"""The code of every warning, and what it means. A released code never changes."""

from enum import StrEnum
from typing import Self


class Code(StrEnum):
    """A member equals its text, such as `"worse"`, and has a `meaning` of one sentence."""

    meaning: str

    def __new__(cls, text: str, meaning: str) -> Self:
        member = str.__new__(cls, text)
        member._value_, member.meaning = text, meaning
        return member

    # Reading a model's scripts
    CIRCUIT_REPLACED = (
        "circuit-replaced",
        "The script starts its circuit again, and only the last one is studied.",
    )
    COMMAND_SKIPPED = "command-skipped", "A command of the script was not run."
    CONTROL_MODE = (
        "control-mode",
        "The controls were run until they settled, and not against a clock.",
    )
    CONTROLS_OFF = (
        "controls-off",
        "The script switches its controls off, so they stay where it left them.",
    )
    CURVE_MISSING = (
        "curve-missing",
        "A protective device names no curve for its phases, so no phase current operates it.",
    )
    DECIMAL_COMMA = (
        "decimal-comma",
        "A number seems to have a decimal comma, which OpenDSS reads as its end.",
    )
    ENCODING_ASSUMED = "encoding-assumed", "A script is not in UTF-8, and its encoding was assumed."
    FAULT_KEPT = "fault-kept", "A Fault element of the script was kept as a resistor."
    FAULT_REMOVED = "fault-removed", "The script applies a fault, which was taken off."
    FREQUENCY_ASSUMED = (
        "frequency-assumed",
        "The script sets no frequency and was solved at 60 Hz, but has data for 50 Hz.",
    )
    FREQUENCY_REPAIRED = (
        "frequency-repaired",
        "The source and the solution had different frequencies, and one was chosen.",
    )
    IMPEDANCE_KEPT = (
        "impedance-kept",
        "A line is edited after a solution, and OpenDSS keeps its earlier impedance.",
    )
    LIBRARY_SKIPPED = (
        "library-skipped",
        "A library was not loaded, so the element follows its built-in model.",
    )
    LIST_SHORTENED = (
        "list-shortened",
        "A list has more values than its element takes, and the last were left out.",
    )
    LOADS_REFRESHED = (
        "loads-refreshed",
        "Loads that were resized after a solution were solved at their new sizes.",
    )
    LOADS_RESTORED = (
        "loads-restored",
        "The script switches every load off for a fault study, and they were left on.",
    )
    MASTER_CHOSEN = (
        "master-chosen",
        "A folder was given, and one of its scripts was taken as the master.",
    )
    MODE_LEFT_ON = (
        "mode-left-on",
        "The script ends in another solution mode, and the base case is a snapshot.",
    )
    MODEL_UNKNOWN = (
        "model-unknown",
        "An element has a model number that its class lacks, and gives constant power.",
    )
    NAME_REPEATED = (
        "name-repeated",
        "An element is defined twice, and the second definition edits the first.",
    )
    NO_SUCH_ELEMENT = "no-such-element", "A command names an element that does not exist."
    NODE_UNREADABLE = "node-unreadable", "What follows a dot in a bus name is no node number."
    ORDER_REPAIRED = (
        "order-repaired",
        "A command that comes before New Circuit was run just after it.",
    )
    OUTPUT_SKIPPED = "output-skipped", "The script's plots, reports and other output were skipped."
    PATH_REPAIRED = (
        "path-repaired",
        "A file was found under another letter case, or with its extension added.",
    )
    PROPERTY_RENAMED = (
        "property-renamed",
        "A property or class of another OpenDSS version was read under this one's name.",
    )
    PROPERTY_SKIPPED = "property-skipped", "A property that this engine lacks was left out."
    SHAPE_MISSING = (
        "shape-missing",
        "A shape or its data file is missing, so what follows it does not vary.",
    )
    SHAPE_VALUE_MISSING = (
        "shape-value-missing",
        "Some rows of a shape's file have an hour and no value.",
    )
    SOLVE_SKIPPED = "solve-skipped", "A Solve of the script was not run."
    TEXT_IGNORED = "text-ignored", "Part of a script has no effect in OpenDSS."
    TEXT_REPAIRED = (
        "text-repaired",
        "Typographic marks or a missing space in a script were corrected.",
    )
    UNIT_REPAIRED = "unit-repaired", "A misspelt unit was read as it was meant."
    UNIT_UNKNOWN = "unit-unknown", "A unit is not one that OpenDSS converts."
    VALUE_REPAIRED = "value-repaired", "A misspelt value was read as it was meant."
    WIRES_NOT_COPIED = (
        "wires-not-copied",
        "A line is copied with Like, which leaves out its geometry, spacing and wires.",
    )

    # Solving the model
    DEAD_BUSES = "dead-buses", "Some buses are not energised, and are left out."
    FLOATING_EARTHED = (
        "floating-earthed",
        "Conductors with no source and no path to ground were earthed at one point.",
    )
    CONVERTER_UNRELIABLE = (
        "converter-unreliable",
        "The model has a VSConverter, whose current OpenDSS does not always compute alike.",
    )
    GENERATOR_HELD = (
        "generator-held",
        "Generators that regulate voltage are held at their settled reactive power.",
    )
    ITERATIONS_RAISED = (
        "iterations-raised",
        "The power flow needs more iterations than the script allows, and got them.",
    )
    KV_MISMATCH = "kv-mismatch", "An element's rated voltage does not fit its supply."
    KV_MISSING = (
        "kv-missing",
        "An element has no rated voltage, and OpenDSS's default does not fit its supply.",
    )
    LIVE_DIFFERS = (
        "live-differs",
        "The copy of a live circuit solves to other voltages than the user's engine has.",
    )
    LOAD_UNSUPPLIED = "load-unsupplied", "A tenth of the load or more has no supply."
    MOSTLY_DEAD = (
        "mostly-dead",
        "Most of the feeder has no supply, so no verdict on unbalance is given.",
    )
    NO_LOAD = "no-load", "The model has no load."
    NOT_THREE_PHASE = (
        "not-three-phase",
        "A bus has three conductors that are not three live phases, and so has no VUF.",
    )
    ODD_VOLTAGE_BASE = (
        "odd-voltage-base",
        "The voltage at an inverter is far from the base of its bus.",
    )
    OVERLOAD = "overload", "An element of the model is above its normal rating."
    OVERVOLTAGE = "overvoltage", "A bus of the model is above the voltage range."
    REGULATOR_BYPASSED = (
        "regulator-bypassed",
        "A closed conductor joins a regulator's input to its output.",
    )
    REVERSED_ROTATION = (
        "reversed-rotation",
        "Some buses are in a-c-b rotation, against which their VUF is taken.",
    )
    STORAGE_IDLING = (
        "storage-idling",
        "A battery's idling losses make the power flow diverge, and were set to zero.",
    )
    TOLERANCE_LOOSENED = (
        "tolerance-loosened",
        "The power flow was solved to a looser tolerance than usual.",
    )
    UNDERVOLTAGE = "undervoltage", "A bus of the model is below the voltage range."
    VOLTAGE_BASES_ADDED = (
        "voltage-bases-added",
        "Buses with no voltage base were given that of what feeds them.",
    )
    VOLTAGE_BASES_CORRECTED = (
        "voltage-bases-corrected",
        "A voltage base was far from the winding that feeds it, and was changed.",
    )

    # Options, tables and maps
    CONTROLS_UNUSED = "controls-unused", "--controls has no effect on this study."
    COORDINATES_MISSING = (
        "coordinates-missing",
        "Some bus coordinates could not be read, which affects only maps.",
    )
    COORDINATES_SWAPPED = (
        "coordinates-swapped",
        "Coordinates give, or seem to give, latitude before longitude.",
    )
    DROOP_GAIN_UNUSED = (
        "droop-gain-unused",
        "A droop gain is given, and the strategy droop is not run.",
    )
    EXCLUDE_UNMATCHED = "exclude-unmatched", "No feeder has an element that --exclude names."
    GUARD_UNUSED = "guard-unused", "The limit on protection has no effect on this study."
    MAP_INCOMPLETE = (
        "map-incomplete",
        "The GeoJSON leaves out buses or feeders that have no usable coordinates.",
    )
    OPTION_REPEATED = (
        "option-repeated",
        "An option that takes one value was given several, and the last was used.",
    )
    OPTION_UNUSED = "option-unused", "An option has no effect beside the others that were given."
    PROFILE_START = (
        "profile-start",
        "The first day of the profiles is taken as the first day of the run.",
    )
    PROFILE_ZONE = (
        "profile-zone",
        "The times of the profiles are in UTC, or cross a change of the clocks.",
    )
    PROFILES_UNUSED = (
        "profiles-unused",
        "The profiles are not used, because the model has no load shapes.",
    )
    TABLE_DEFAULT = "table-default", "A table has NaN in a column, for which the default was taken."
    TABLE_EMPTY_ROW = (
        "table-empty-row",
        "A table has an empty row, which does not count as a time step.",
    )
    TABLE_ENCODING = "table-encoding", "A table is not in UTF-8, and its encoding was assumed."
    TABLE_HIDDEN_ROWS = (
        "table-hidden-rows",
        "A worksheet has hidden or filtered rows, which were read like the rest.",
    )
    TABLE_REPEATED_SITE = (
        "table-repeated-site",
        "A table lists a site more than once, and the repeats were left out.",
    )
    TABLE_TITLE = "table-title", "What stands above a table's header was ignored."
    TABLE_UNKNOWN_COLUMN = "table-unknown-column", "A column of a table was ignored."
    TEXT_FOR_FLAG = "text-for-flag", "Text was given for an argument that takes True or False."
    UNPRICED = "unpriced", "--cost has no price for something that a remedy needs."
    Z_ERROR_UNUSED = (
        "z-error-unused",
        "An error in the impedance is given, and no controller that is run uses it.",
    )

    # The fleet
    ADOPTED = "adopted", "The model's own generation was taken over as inverters."
    CURTAILED = "curtailed", "Some of the inverters' output is curtailed."
    FLEET_REDUCED = (
        "fleet-reduced",
        "In a fault or sag, only the largest single-phase units are optimised.",
    )
    GENERATION_IN_FAULT = (
        "generation-in-fault",
        "OpenDSS does not limit the current of the model's own generation in a fault.",
    )
    GENERATOR_AS_INVERTER = (
        "generator-as-inverter",
        "A Generator that was taken over is assumed to be an inverter.",
    )
    NO_HEADROOM = (
        "no-headroom",
        "An inverter's output takes all of its rated current, leaving none for support.",
    )
    NO_INVERTERS = "no-inverters", "There are no inverters, so there is no support."
    NOT_ADOPTED = "not-adopted", "Some of the model's own generation was left as it is modelled."
    POWER_TRIMMED = (
        "power-trimmed",
        "Currents were trimmed to what an inverter's dc side can take or give.",
    )
    SETTINGS_DROPPED = (
        "settings-dropped",
        "Some settings of a unit that was taken over no longer act.",
    )
    THREE_WIRE_ONLY = (
        "three-wire-only",
        "The strategy is defined on I2, and makes no full use of other connections.",
    )

    # What support does
    ALREADY_BROKEN = (
        "already-broken",
        'A limit is broken before anything is done, and there it means "no worse".',
    )
    CONTROLS_DIVERGE = (
        "controls-diverge",
        "The power flow does not converge once the controls respond to the support.",
    )
    CONTROLS_HUNTING = "controls-hunting", "The model's controls never settle."
    CONTROLS_UNDO = (
        "controls-undo",
        "The model's controls take back much of what the support gains.",
    )
    EXISTING_IGNORED = (
        "existing-ignored",
        "Existing violations were set aside, and the result may make them worse.",
    )
    FAILED = "failed", "A strategy, a row of a batch or a feeder has no solution."
    GUARDS_NOT_MET = "guards-not-met", "No dispatch keeps every limit, and the nearest is given."
    HUNTING = (
        "hunting",
        "The controls and the inverters did not settle.",
    )
    NEAR_TAP_STEP = "near-tap-step", "A voltage is within one tap step of a limit."
    NOT_CONVERGED = "not-converged", "A search did not settle, and its best currents are given."
    OUT_OF_REACH = "out-of-reach", "No fleet that was tried meets the target."
    OVERVOLTAGE_HARM = (
        "overvoltage-harm",
        "The result takes a voltage above its limit, or further above.",
    )
    PROTECTION_HARM = (
        "protection-harm",
        "The result takes a current within the margin of a device's pickup.",
    )
    REPLAY_DIFFERS = "replay-differs", "Plain OpenDSS solves the replay to another state."
    REPLAY_UNCONFIRMED = (
        "replay-unconfirmed",
        "Plain OpenDSS cannot confirm the result from its replay.",
    )
    STABILITY_MARGIN = (
        "stability-margin",
        "The settings of local would oscillate in a grid half as strong.",
    )
    THERMAL_HARM = "thermal-harm", "The result takes an element above its rating, or further above."
    TWO_SOLUTIONS = "two-solutions", "The power flow has two solutions."
    UNDERVOLTAGE_HARM = (
        "undervoltage-harm",
        "The result takes a voltage below its limit, or further below.",
    )
    UNSTABLE = (
        "unstable",
        "The settings of local are unstable, so its steady state is never reached.",
    )
    VOLTAGE_HARM = "voltage-harm", "Held taps take a voltage out of range at another time."
    VUF_LIMIT_HARM = (
        "vuf-limit-harm",
        "The result takes a bus above the VUF limit, or further above.",
    )
    WORSE = "worse", "The result is worse than doing nothing."
    WORSE_AT_TIMES = "worse-at-times", "At some times, the result is worse than doing nothing."
    ZERO_SEQUENCE = "zero-sequence", "V0/V1 is high or rises, and VUF does not count it."
    ZERO_SEQUENCE_HARM = (
        "zero-sequence-harm",
        "The result takes V0/V1 above its limit, or further above.",
    )

    # Protection and ride-through
    CEASED = "ceased", "Ride-through settings make an inverter cease to inject."
    CEASES_WITH_SUPPORT = (
        "ceases-with-support",
        "The support itself takes an inverter to voltages at which it ceases.",
    )
    FAULT_TO_EARTH = (
        "fault-to-earth",
        "A fault returns through the earth, and may be far weaker than one to the neutral.",
    )
    PROTECTION_BLINDED = (
        "protection-blinded",
        "With support, a protective device no longer sees the event.",
    )
    PROTECTION_NEW_PICKUP = (
        "protection-new-pickup",
        "With support, a protective device picks up that did not.",
    )
    PROTECTION_OPERATED = "protection-operated", "A protective device opens in the power flow."
    PROTECTION_SLOWER = "protection-slower", "With support, a protective device operates later."
    PROTECTION_UNCHECKED = (
        "protection-unchecked",
        "Some protective devices, or some rows, were not checked.",
    )
    PROTECTION_WOULD_OPERATE = (
        "protection-would-operate",
        "A protective device would operate, and was kept closed.",
    )
    TRIPS_LATER = "trips-later", "An inverter would trip if the voltages stayed as they are."

    # Simulation
    DC_DRIFT = "dc-drift", "An inverter's dc link is not in balance at the end of the run."
    DC_OVERVOLTAGE = "dc-overvoltage", "An inverter disconnects on dc overvoltage."
    DC_UNDERVOLTAGE = "dc-undervoltage", "An inverter disconnects on dc undervoltage."
    LIFTED_ABOVE_TRIGGER = (
        "lifted-above-trigger",
        "Support lifts every phase at an inverter above its trigger.",
    )
    NOT_CONFIRMED = "not-confirmed", "The simulation does not confirm the steady state."
    NOT_TRIGGERED = (
        "not-triggered",
        "An inverter stayed in normal operation, because its trigger was not reached.",
    )
    STILL_MOVING = "still-moving", "The run has not settled when it ends, but does not swing."
    TOO_SHORT = "too-short", "The run has too few cycles for a verdict."
    TRIPPED = "tripped", "An inverter's ride-through protection disconnects it."

    # Time
    COARSER_THAN_10_MINUTES = (
        "coarser-than-10-minutes",
        "The loads change less often than every 10 minutes.",
    )
    CONSTANT_OUTPUT = (
        "constant-output",
        "An inverter's output is the same at every hour, by night too.",
    )
    CURRENTS_SHORTENED = (
        "currents-shortened",
        "The table of currents has only the largest inverters.",
    )
    FUEL_NOT_COUNTED = (
        "fuel-not-counted",
        "A generator's fuel never runs out, because OpenDSS does not count it in this run.",
    )
    INSTANT_DIFFERS = (
        "instant-differs",
        "The state that is studied differs from that of the time series at the same hour.",
    )
    NO_SHAPES = "no-shapes", "The model has no load shapes, so only the profiles vary."
    POINTS_BETWEEN_STEPS = (
        "points-between-steps",
        "Some points of a shape fall between the steps, so a peak may be understated.",
    )
    PRICE_HELD = "price-held", "OpenDSS does not follow the price curve in this mode."
    SCRIPT_STEPS_UNUSED = (
        "script-steps-unused",
        "The run follows the shapes, and not the script's StepSize and Number.",
    )
    SHAPE_DROPS_KVAR = (
        "shape-drops-kvar",
        "Between a shape's points, OpenDSS gives what follows it no reactive power.",
    )
    SHAPE_STARTS_LATE = (
        "shape-starts-late",
        "A shape has no point at hour 0, so OpenDSS rises to its first from zero.",
    )
    SHAPES_LEFT_OUT = (
        "shapes-left-out",
        "OpenDSS does not follow some elements' shapes in this mode.",
    )
    SHAPES_REPEATED = "shapes-repeated", "The run is longer than the shapes, which are repeated."
    SHAPES_UNUSED = (
        "shapes-unused",
        "The model has load shapes, and its nameplate snapshot is studied.",
    )
    SHORTER_THAN_A_WEEK = (
        "shorter-than-a-week",
        "The run is shorter than the week that EN 50160 judges.",
    )
    STEPS_SAMPLED = "steps-sampled", "Only a random sample of the model's steps was solved."
    TAPS_BY_HISTORY = (
        "taps-by-history",
        "The regulators start from where a run without support leaves them.",
    )
    TAPS_FOR_ONE_HOUR = "taps-for-one-hour", "The taps are chosen for the hours of --at alone."
    VOLTAGE_EXTREME = "voltage-extreme", "Some voltages are far outside any usual range."

    # Phase moves
    ONE_LOADING = (
        "one-loading",
        "The model has no load shapes, so the moves are judged at one loading.",
    )
    OPEN_TIE = (
        "open-tie",
        "After the moves, an open switch would join different phases if it closed.",
    )
    OVERLOAD_SHIFTED = (
        "overload-shifted",
        "The moves put more load on an element that is past its rating.",
    )
    TAPS_BY_PATH = (
        "taps-by-path",
        "Where the taps settle after the moves depends on where they start.",
    )

    # Batches
    ESTIMATED = "estimated", "Some rows are linear estimates that no power flow confirms."
    LIMITS_IGNORED = "limits-ignored", "The capacities ignore some of the usual limits."
    NO_FAULT_FITS = "no-fault-fits", "None of the fault types fits the phases of a bus."
    OBSOLETE_ROWS = (
        "obsolete-rows",
        "Stored rows for places that the feeder no longer has were left out.",
    )
    OUTDATED_ROWS = "outdated-rows", "Some rows came from an earlier release, and may be wrong."
    PLACE_GONE = (
        "place-gone",
        "A place of the batch is no longer in the feeder, and the batch goes on without it.",
    )
    SCENARIO_REPEATED = "scenario-repeated", "Repeats of a scenario were left out."


def harm_code(kind: str) -> str:
    """For a new or worse violation of a limit. That of a built-in limit is a member of `Code`."""
    return f"{kind}-harm"
