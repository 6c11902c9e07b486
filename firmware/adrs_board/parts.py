"""The running board, as the overlays are given it. `app` fills it in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.intake import Intake
    from adrs_board.clock import Clock
    from adrs_board.controller import Controller
    from adrs_board.events import EventLog
    from adrs_board.hardware.radio import Radio
    from adrs_board.health import Supervisor
    from adrs_board.messages.shelf import Shelf
    from adrs_board.outputs.bank import Bank
    from adrs_board.overlays import Overlay
    from adrs_board.peers.mesh import Mesh
    from adrs_board.peers.relay import AlertRelay
    from adrs_board.power import Power
    from adrs_board.pressure.gauge import Gauge
    from adrs_board.turns import Turns
    from adrs_board.uplink.link import Link


class Parts:
    about: (
        "dict[str, Any]"  # id, floor, label, place, site, release, url, reset cause, token's hash
    )
    bank: "Bank"
    clock: "Clock"
    controller: "Controller"
    gauge: "Gauge"
    intake: "Intake"
    link: "Link"
    log: "EventLog"
    mesh: "Mesh"
    power: "Power"
    radio: "Radio"
    relay: "AlertRelay"
    shelf: "Shelf"
    supervisor: "Supervisor"
    turns: "Turns"

    heartbeat_s = 0  # how much longer a gateway may stay silent, if one is expected
    trial_s = 0  # the uptime by which an update that is on trial has to be confirmed

    messages: "Overlay"
    portal: "Overlay"
    responder: "Overlay"

    # By the last byte of a phone's address. They are here so as to outlast the overlays.
    posts: bytearray
    wrong_tokens: bytearray
