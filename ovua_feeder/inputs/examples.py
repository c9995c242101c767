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

    @property
    def tables(self) -> dict[str, Path]:
        """Its further fleets, each `inverters-NAME.csv`, by the name that `--inverters` takes."""
        found = sorted(self.master.parent.glob("inverters-*.csv"))
        return {path.stem.removeprefix("inverters-"): path for path in found}

    @property
    def commands(self) -> list[str]:
        """What to try. Each further table opens with a comment that is the command for it."""
        firsts = (path.read_text("utf-8").partition("\n")[0] for path in self.tables.values())
        return [f"ovua study {self.name}", *(line.removeprefix("# ") for line in firsts)]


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
