"""One inverter as the user describes it."""

import math
import re
from dataclasses import KW_ONLY, dataclass, field

from ovua_feeder.errors import InputError

RIDE_THROUGH = ("always", "cat2", "cat3")
_NUMBERS = ("kva", "imax_pu", "kw", "storage_kw", "r_loss_pu")
_OPTIONAL = ("i2_max_pu", "k2", "k2_lead_deg", "k2_tau_s")


@dataclass(frozen=True)
class Inverter:
    """One inverter: a row of the inverter table.

    Each parameter is also a read-only attribute.

    Parameters
    ----------
    bus : str
        Where it is connected: ``"66"`` to all three phases, ``"66.2"`` from node 2 to the neutral
        or ground, and ``"x7.1.2"`` between two conductors.
    kva : float
        The rating [kVA]. It sets 1 pu of current, which is the continuous limit.
    name : str
        Its name in results; by default the bus's.
    kw : float
        The output in normal operation [kW].
    imax_pu : float
        The limit on each phase's current in a fault or sag [pu].
    storage_kw : float
        The power that the dc side can absorb [kW].
    r_loss_pu : float
        The resistance that stands for its losses in a simulation [pu].
    ride_through : {"always", "cat2", "cat3"}
        In a fault or sag, it never stops, or follows category II or III of IEEE 1547.
    wires : int
        3, or 4 for a three-phase inverter that can also carry neutral current.
    i2_max_pu : float, optional
        The most negative-sequence current that the hardware allows [pu]. By default no limit.
    k2 : float, optional
        Under the strategy ``local``, the I2 for each unit of V2 [pu/pu]. `tune` chooses it.
    k2_lead_deg : float, optional
        The angle by which that I2 leads V2 [degrees]. From 90 to 180 it is a passive branch.
    k2_tau_s : float, optional
        The first-order lag through which I2 follows [s].
    replaces : str
        The model's own element that it takes over, such as ``"pvsystem.roof"``. Its output is then
        that element's, whatever `kw` says.
    origin : str
        Where it was defined, for messages.

    Raises
    ------
    InputError
        If a value is out of its range. The message lists every such value.

    Examples
    --------
    >>> battery = Inverter("675.1.2.3", 500, storage_kw=200)
    >>> battery.name, battery.imax_pu
    ('675', 1.2)
    """

    bus: str
    kva: float
    _: KW_ONLY
    name: str = ""
    kw: float = 0.0
    imax_pu: float = 1.2
    storage_kw: float = 0.0
    r_loss_pu: float = 0.018
    ride_through: str = "always"
    wires: int = 3
    i2_max_pu: float | None = None
    k2: float | None = None
    k2_lead_deg: float | None = None
    k2_tau_s: float | None = None
    replaces: str = ""
    origin: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "bus", site_name(str(self.bus)))
        object.__setattr__(self, "name", str(self.name) or self.bus)
        object.__setattr__(self, "replaces", str(self.replaces).strip().lower())
        for key in (*_NUMBERS, *_OPTIONAL):
            if hasattr(value := getattr(self, key), "item"):  # a number of NumPy's
                object.__setattr__(self, key, value.item())
        if self.wires in (2, 3, 4):
            object.__setattr__(self, "wires", int(self.wires))
        problems = self._problems()
        if problems:
            where = self.origin or f'inverter "{self.name}"'
            raise InputError("bad-inverter", "\n".join(f"{where}: {text}" for text in problems))

    @classmethod
    def parse(cls, text: str) -> "Inverter":
        """Read an inverter as ``--inverter`` takes it.

        Parameters
        ----------
        text : str
            ``BUS:KVA``.

        Returns
        -------
        Inverter
            One of that rating, at zero output.

        Raises
        ------
        InputError
            If the text has another form, or the rating is not positive.

        Examples
        --------
        >>> Inverter.parse("675:500") == Inverter("675", 500)
        True
        """
        bus, _, rating = text.rpartition(":")
        try:
            kva = float(rating)
        except ValueError:
            bus = ""
        if more := re.fullmatch(r"([^:]+):([\d.]+):([\d.]+)", text):
            raise InputError(
                "bad-inverter",
                f"--inverter takes only BUS:KVA, as in {more[1]}:{more[2]}. If {more[3]} is its "
                f"output in kW, give --inverters a table with the header bus,kva,kw and the row "
                f"{','.join(more.groups())}.",
            )
        if not bus:
            raise InputError(
                "bad-inverter", f'Write an inverter as BUS:KVA, such as 675:500, not "{text}".'
            )
        return cls(bus, kva, origin=f"--inverter {text}")

    def _problems(self) -> list[str]:
        problems = [] if bus_name(self.bus) else ["bus is empty."]
        for key in (*_NUMBERS, *_OPTIONAL):
            if (value := getattr(self, key)) is None and key in _OPTIONAL:
                continue
            if not hasattr(value, "__float__"):
                problems.append(f"{key} must be a number, not {value!r:.40}.")
            elif not math.isfinite(value):
                problems.append(f"{key} must be a finite number, not {value}.")
            elif key in ("kva", "imax_pu") and value <= 0:
                problems.append(f"{key} must be positive, not {value:g}.")
            elif value < 0:
                problems.append(f"{key} must not be negative, but is {value:g}.")
        if not problems and (self.k2_lead_deg or 0) > 360:
            problems.append(f"k2_lead_deg must be at most 360, not {self.k2_lead_deg:g}.")
        if self.wires not in (2, 3, 4):
            problems.append(
                f"wires must be 3 or 4, or 2 for a single-phase unit, not {self.wires}."
            )
        if self.ride_through not in RIDE_THROUGH:
            problems.append(
                f'ride_through must be always, cat2 or cat3, not "{self.ride_through}".'
            )
        return problems


def bus_name(text: str) -> str:
    """Return the bus of an OpenDSS connection such as `675.1.2.3`, in lower case."""
    return text.strip().partition(".")[0].lower()


def site_name(text: str) -> str:
    """A connection in its shortest form: `66` for `66.0` or `66.1.2.3.4`, and `66.2` as it is.

    `66.2.0` stays, for on a four-wire bus it is to ground and not to the neutral.
    """
    name, *nodes = (part.strip() for part in text.lower().split("."))
    nodes = [node.lstrip("0") or "0" for node in nodes if node]
    live = [node for node in nodes if node != "0"]
    if not live or sorted(nodes[:3]) == ["1", "2", "3"]:
        return name
    return ".".join([name, *(live[:3] if len(live) > 1 else [*live, "0"][: len(nodes)])])
