"""Small seeded feeders whose wiring is known, because it was chosen. No import of the project.

    feeder = generate(seed)
    feeder.buses["m1"].section.earthing         # the truth
    master = feeder.renumbered(1).write(folder)  # the same circuit, written another way
    solved = Solved(feeder, folder)              # plain OpenDSS, read as the feeder was built
    solved.capacity_kw(feeder.sites()[0])

`feeder.py` holds the truth and writes the script, `constructions.py` builds, `solved.py` measures.
"""

from generated.constructions import generate
from generated.feeder import GROUND, Bus, Feeder, Section, Site
from generated.solved import Solved

__all__ = ["GROUND", "Bus", "Feeder", "Section", "Site", "Solved", "generate"]
