"""One inverter's optimum behind a Thévenin equivalent."""
