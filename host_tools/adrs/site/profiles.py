"""Hardware profiles: which GPIO is which relay, and which pins are free."""

import tomllib
from functools import cache

from adrs.resources import PROFILES
from adrs.site.model import Board, Output, Table


class Profile(Table):
    name: str
    relays: list[int]
    active_low: bool
    button: int | None = None
    pins: list[int]
    analogue: list[int]
    input_only: list[int] = []  # noqa: RUF012 (pydantic copies defaults)

    def output_pin(self, output: Output) -> int:
        return output.pin if output.pin is not None else self.relays[(output.relay or 0) - 1]

    def is_active_low(self, output: Output) -> bool:
        return self.active_low if output.active_low is None else output.active_low

    def button_pin(self, board: Board) -> int | None:
        if not board.button:
            return None
        return self.button if board.button_pin is None else board.button_pin


@cache
def profiles() -> dict[str, Profile]:
    return {
        path.stem: Profile.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
        for path in sorted(PROFILES.glob("*.toml"))
    }
