"""What can be done about unbalance: one remedy a file.

Each has a `RANK`, its place in the table, and a function `proposals(diagnosis)`. That yields
`Proposal`s, the least work first, and is asked for the next only while the last falls short. If
the remedy does not apply, it raises an `InputError` that says why. It never judges its own plans.
"""

from typing import Any

from ovua_feeder.common.plugins import load_from, names_in


def remedies() -> dict[str, Any]:
    """Each one's module, in the order of the table."""
    found = {name: load_from(__name__, name) for name in names_in(__name__)}
    return dict(sorted(found.items(), key=lambda each: each[1].RANK))
