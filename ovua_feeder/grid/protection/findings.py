"""What can be found of a device, and the columns of `protection.csv`."""

BLINDED, SLOWER, NEW_PICKUP = FINDINGS = ("blinded", "slower", "new-pickup")

COLUMNS = (
    *("device", "element", "quantity", "pickup_amps", "amps_before", "amps_after"),
    *("seconds_before", "seconds_after", "finding"),
)
