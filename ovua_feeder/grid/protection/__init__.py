"""Fuses, reclosers and relays, judged from node volts while the engine leaves them still."""
