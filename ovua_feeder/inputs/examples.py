"""The example feeders that come with the tool."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path


@dataclass(frozen=True)
class Example:
    """A bundled feeder: its master script and the inverter table that goes with it."""

    name: str
    description: str
    master: Path
    inverters: Path

    @property
    def profiles(self) -> Path | None:
        """Those inverters' output over a day, if it varies."""
        path = self.inverters.with_name("profiles.csv")
        return path if path.exists() else None


def examples() -> tuple[Example, ...]:
    """Return the bundled feeders, in order of name."""
    root = Path(str(files("ovua_examples"))).resolve()  # OpenDSS needs real files
    return tuple(
        Example(master.parent.name, _description(master), master, master.with_name("inverters.csv"))
        for master in sorted(root.glob("*/master.dss"))
    )


def _description(master: Path) -> str:
    lines = master.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("! ") for line in lines if line.startswith("!")), "")
