"""Whether a broker does what boards rely on, tried on a topic that no board reads."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from adrs.broker_address import BrokerAddress
from adrs.doctor.checks import Check, Link, listed
from adrs.errors import AdrsError
from adrs.messaging.connection import RETAINED_WITHIN_S, Connection
from adrs.service.broker import certificate_cure
from adrs.site.folder import Site
from adrs.site.served import served_broker

BROKER = Link("broker")
_RIGHTS = "adrs serve and adrs broker write the right accounts and rights for Mosquitto."


class _Probe:
    def __init__(self, site: Site, address: BrokerAddress, wait_s: float) -> None:
        self._address, self._wait_s = address, wait_s
        self._root = f"adrs/{site.id}/doctor/{secrets.token_hex(4)}"
        self._topic = f"{self._root}/probe"

    def _comes_true(self, connection: Connection, condition: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + self._wait_s
        while not condition() and time.monotonic() < deadline:
            connection.check()
            time.sleep(0.01)
        return condition()

    def is_delivered(self) -> bool:
        heard = threading.Event()
        with Connection(self._address) as connection:
            connection.subscribe(f"{self._root}/#", lambda _: heard.set(), qos=1)
            connection.publish(self._topic, b"probe")
            return self._comes_true(connection, heard.is_set)

    def _is_retained_for(self, pattern: str) -> bool:
        heard = threading.Event()
        with Connection(self._address) as connection:
            connection.subscribe(pattern, lambda _: heard.set(), qos=1)
            return self._comes_true(connection, heard.is_set)

    def retention_problem(self) -> str | None:
        try:
            with Connection(self._address) as connection:
                receipt = connection.hand_over(self._topic, b"probe", retain=True)
                self._comes_true(connection, lambda: connection.is_taken(receipt))
                try:
                    if self._is_retained_for(f"{self._root}/#"):
                        return None
                    if self._is_retained_for(self._topic):
                        return "it sends no retained messages to wildcard subscriptions"
                finally:
                    connection.publish(self._topic, b"", retain=True)
        except AdrsError:
            return "it refuses retained messages"
        return "it does not keep retained messages"

    def can_be_written_by(self, account: BrokerAddress) -> bool:
        heard, subscribed = threading.Event(), threading.Event()
        with Connection(self._address) as connection:
            connection.subscribe(
                self._topic, lambda got: (heard if got.payload == b"board" else subscribed).set()
            )
            connection.publish(self._topic, b"site")
            self._comes_true(connection, subscribed.is_set)
            with suppress(AdrsError), Connection(account) as board:  # some brokers hang up on it
                board.publish(self._topic, b"board")
            return heard.wait(RETAINED_WITHIN_S)


def _is_admitted(account: BrokerAddress) -> bool:
    """Under a client id of its own, so that no board loses its connection."""
    try:
        with Connection(account):
            return True
    except AdrsError:
        return False


def check_delivery(site: Site, address: BrokerAddress, wait_s: float) -> Check:
    try:
        if _Probe(site, address, wait_s).is_delivered():
            return BROKER.ok(f"{address.url} admits the site's account and delivers its messages")
    except AdrsError as error:
        problem, _, cure = str(error).partition(". ")
        if served_broker(site.folder):
            cure = certificate_cure(site, error) or cure
        usual = f"Start it, as adrs serve --site {site.typed} does, or correct broker.url."
        return BROKER.broken(problem, cure or usual)
    return BROKER.broken(
        f"{address.url} takes the site's messages and does not deliver them",
        f"Let the site's account read and write adrs/{site.id}/#. {_RIGHTS}",
    )


def check_retention(site: Site, address: BrokerAddress, wait_s: float) -> Check:
    link = BROKER.about("retained messages")
    if problem := _Probe(site, address, wait_s).retention_problem():
        return link.broken(
            f"{problem}, so a board that was away misses alerts, and adrs status sees no board",
            "Turn that on, or use a broker that has it, such as the one that adrs serve runs.",
        )
    return link.ok("it keeps them, and sends them to wildcard subscriptions")


def check_accounts(site: Site, address: BrokerAddress, wait_s: float) -> Iterator[Check]:
    link = BROKER.about("accounts")
    if _is_admitted(replace(address, username=None, password=None)):
        yield link.warning(
            "it admits anyone, who could then read the boards' reports or erase a held alert",
            f"Refuse anonymous clients. {_RIGHTS}",
        )
        return
    if not site.file.broker.account_per_board:
        yield link.warning(
            "it refuses strangers, but every board holds the site's own password",
            "Set account_per_board = true under [broker], and flash the boards.",
        )
        return
    boards = site.board_ids()
    if refused := [board for board in boards if not _is_admitted(site.account(board, address))]:
        yield link.broken(
            f"it refuses the accounts of these boards: {listed(refused)}",
            "Restart adrs serve, or run adrs broker again and restart Mosquitto.",
        )
    elif boards and _Probe(site, address, wait_s).can_be_written_by(
        site.account(boards[0], address)
    ):
        yield link.warning("a board's account may write outside its own topics", _RIGHTS)
    else:
        yield link.ok("it refuses strangers, and admits each board to an account of its own")
