"""Which case a message belongs to, after a dispatcher's merges and splits.

A move is an entry with the flag CONTROL, the id MOVE_ID and the kind "move". Its `case` is the
destination. It has either `merged`, a case that joins it for good, or `message`, the key of one
message that is taken out of its own case. A case that is merged into itself is separate again.
"""

from adrs_board.messages.lines import CONTROL, NOTE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.messages.lines import Record

MOVE_ID = "@move"
_LONGEST_CHAIN = 16


def own_case(record: "Record") -> str:
    """Of a message, note or correction. A message without a sender is a case of one."""
    case: str = record.get("case") or record.get("of") or record.get("message") or record["key"]
    return case


def subject_key(flag: int, record: "Record") -> "str | None":
    """The key of the message that a record is, or is about. A correction names it in `message`."""
    if 0 < flag < NOTE:
        return record.get("key")
    if flag == NOTE:
        return record.get("of")
    return record.get("message") if flag == CONTROL and record.get("kind") == "correct" else None


def is_move(flag: int, record: "Record") -> bool:
    """One that lacks its source or its destination does not count."""
    is_whole = "case" in record and ("merged" in record or "message" in record)
    return flag == CONTROL and record.get("kind") == "move" and is_whole


class Moves:
    def __init__(self) -> None:
        self.count = 0
        self.seq = 0  # of the latest move
        self._merged: dict[str, tuple[int, str]] = {}  # by case: the move's seq and destination
        self._split: dict[str, tuple[int, str]] = {}  # by a message's key

    def add(self, move: "Record") -> None:
        table = self._merged if "merged" in move else self._split
        source = str(move.get("merged") or move.get("message"))
        moved = move["seq"], str(move["case"])
        table[source] = max(table.get(source, moved), moved)
        self.count, self.seq = self.count + 1, max(self.seq, move["seq"])

    def members(self, case: str) -> "tuple[list[str], list[str]]":
        """The cases that make up this one, itself too, and the keys of messages moved into it."""
        cases = [other for other in self._merged if self.case_of("", other) == case]
        return cases + [case], [key for key in self._split if self.case_of(key, "") == case]

    def case_of(self, key: str, case: str) -> str:
        """For the message with this key and own case, and for the notes about it."""
        if key in self._split:
            _, case = self._split[key]
        passed: list[str] = []
        while case in self._merged and case not in passed and len(passed) < _LONGEST_CHAIN:
            passed.append(case)
            _, case = self._merged[case]
        # Two cases that were merged into each other are still one.
        return min(passed[passed.index(case) :]) if case in passed else case
