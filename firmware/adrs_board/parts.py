"""The running board, as the overlays are given it. `app` fills it in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.clock import Clock
    from adrs_board.controller import Controller
    from adrs_board.events import EventLog
    from adrs_board.messages.shelf import Shelf
    from adrs_board.outputs.bank import Bank
    from adrs_board.overlays import Overlay
    from adrs_board.peers.mesh import Mesh
    from adrs_board.power import Power
    from adrs_board.uplink.link import Link


class Parts:
    about: "dict[str, Any]"  # id, floor, place, site, url and the responder token's hash
    bank: "Bank"
    clock: "Clock"
    controller: "Controller"
    link: "Link"
    log: "EventLog"
    mesh: "Mesh"
    power: "Power"
    shelf: "Shelf"

    alert_arriving = False  # copying then waits, to leave it the heap

    messages: "Overlay"
    portal: "Overlay"
    responder: "Overlay"

    # By the last byte of a phone's address. They are here so as to outlast the overlays.
    posts: bytearray
    wrong_tokens: bytearray
