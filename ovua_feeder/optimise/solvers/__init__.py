"""The outer loops: normal operation, faults, whole tap steps and a plant's size."""
