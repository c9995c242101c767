"""What can be found of a device, and the columns of `protection.csv`."""

from ovua_feeder.results.warning_codes import Code

BLINDED, SLOWER, NEW_PICKUP = "blinded", "slower", "new-pickup"
FINDING_CODES = {
    BLINDED: Code.PROTECTION_BLINDED,
    SLOWER: Code.PROTECTION_SLOWER,
    NEW_PICKUP: Code.PROTECTION_NEW_PICKUP,
}

COLUMNS = (
    *("device", "element", "quantity", "pickup_amps", "amps_before", "amps_after"),
    *("seconds_before", "seconds_after", "finding"),
)
