"""Groups a building's records into cases, as its boards do."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from adrs.site.floors import floor_names_text
from adrs.site.model import SiteFile
from adrs_board.messages.lines import NOTE
from adrs_board.messages.moves import Moves, is_move, own_case, subject_key
from adrs_board.messages.typed import settle_floor

Record = dict[str, Any]
Flagged = tuple[int, Record]


class FloorMatcher:
    """For messages that a board did not match: older ones, and those that came another way."""

    def __init__(self, site: SiteFile) -> None:
        self._levels = floor_names_text(site)
        self._board_floors = {board.id: board.floor for board in site.board}

    def settle(self, message: Record) -> None:
        settle_floor(message, self._levels, self._board_floors.get(message.get("origin", "")))


def moves_in(records: Iterable[Flagged]) -> Moves:
    """The merges and splits."""
    moves = Moves()
    for flag, record in records:
        if is_move(flag, record):
            moves.add(record)
    return moves


def group_cases(records: Iterable[Flagged]) -> dict[str, list[Flagged]]:
    """Each case's messages, notes and corrections, for `adrs_board.messages.cases.fold_case`."""
    listed = list(records)
    moves = moves_in(listed)
    # A note from an earlier release names only its message.
    cases = {record["key"]: own_case(record) for flag, record in listed if 0 < flag < NOTE}
    grouped = defaultdict(list)
    for flag, record in listed:
        if key := subject_key(flag, record):
            grouped[moves.case_of(key, cases.get(key) or own_case(record))].append((flag, record))
    return dict(grouped)
