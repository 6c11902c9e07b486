"""What is known of the message store while its code is not loaded."""

KEPT_FREE = 96 * 1024  # of the flash: for the state, the events and littlefs's own copying


class Shelf:
    identity = 0  # random for each log, so that neighbours notice a blank flash
    rows = 0
    end = 0  # the log's size
    counter = 0  # above that of every record seen, which orders them without a clock
    room = 0  # bytes
    capacity = 0
    collected = 0  # rows that a responder has taken from this board
    unsaved = False
    forwarded = 0  # bytes that the centre has confirmed; it says so again after a restart
    forward_at_s = 0  # the uptime at which to send it the next batch, or the same again
    pause_s = 0

    def __init__(self) -> None:
        # For each neighbour: its log's identity, and how many of our rows it is known to hold.
        self.copied: dict[str, list[int]] = {}
