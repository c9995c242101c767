"""A delta capacitor given by its Cmatrix makes the engine write past the end of an array."""

from ovua_feeder.model.flat import Place
from ovua_feeder.model.syntax import Param, unquote


class Capacitors:
    def __init__(self) -> None:
        self._is_delta: dict[str, bool] = {}
        self._matrices: dict[str, Place] = {}

    def follow(self, key: str, params: list[Param], place: Place) -> None:
        for name, value in params:
            if name == "conn":
                self._is_delta[key] = unquote(value).lower().startswith(("d", "ll"))
            elif name == "cmatrix":
                self._matrices[key] = place
            elif name in ("kvar", "cuf"):
                self._matrices.pop(key, None)

    def require_safe(self) -> None:
        for key, place in self._matrices.items():
            if self._is_delta.get(key):
                raise place.error(
                    "unsupported",
                    f"{key} has both Cmatrix and conn=delta, which crashes the engine. Remove "
                    "conn=delta, since the matrix states the connection, or give kvar or cuf.",
                )
