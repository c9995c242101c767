"""One folder for each command: its `call.py`, `run.py` and `report.py`, and its own steps.

`run.py` runs in a worker, beside the engine. No `__init__.py` here imports anything, so that the
process that makes a call never loads the engine.
"""
