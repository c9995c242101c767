"""The hosting capacity of one site: its searches, what ends them, and the proof."""
