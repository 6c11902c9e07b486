"""What is known of the message store while its code is not loaded."""

KEPT_FREE = 96 * 1024  # of the flash: for the state, the events and littlefs's own copying


class Shelf:
    identity = 0  # random for each log, so that neighbours notice a blank flash
    rows = 0
    counter = 0  # above that of every record seen, which orders them without a clock
    room = 0  # bytes
    capacity = 0
    collected = 0  # rows that a responder has taken from this board
    unsaved = False

    def __init__(self) -> None:
        # For each neighbour: its log's identity, and how many of our rows it is known to hold.
        self.copied: dict[str, list[int]] = {}
