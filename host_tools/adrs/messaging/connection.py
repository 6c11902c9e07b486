"""A connection to the broker whose every step has a deadline and a plain error."""

import secrets
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion

from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError

CONNECT_WITHIN_S = 5.0
RETAINED_WITHIN_S = 0.3  # MQTT does not mark the end of the retained messages
_SLOWEST_BYTES_PER_S = 20_000


class Connection:
    def __init__(self, address: BrokerAddress) -> None:
        self._address = address
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._client = Client(
            CallbackAPIVersion.VERSION2, f"adrs-{secrets.token_hex(6)}", reconnect_on_failure=False
        )
        self._client.connect_timeout = CONNECT_WITHIN_S
        self._client.max_inflight_messages = 0  # callers bound it
        self._client.on_connect = self._on_connect
        self._trouble: str | None = None
        self._client.on_subscribe = self._on_subscribe
        self._client.on_disconnect = self._on_disconnect
        self._client.on_socket_open = self._on_socket_open
        if address.username:
            self._client.username_pw_set(address.username, address.password)

    def __enter__(self) -> Self:
        address = self._address
        try:
            if address.tls:
                authority = b"".join(address.authorities()) if address.ca else None
                self._client.tls_set_context(ssl.create_default_context(cadata=authority))
            # paho also uses the keep-alive as the deadline of the TLS handshake.
            self._client.connect(address.host, address.port, keepalive=15)
        except ssl.SSLCertVerificationError as error:
            reason = error.verify_message.rstrip(".")
            raise AdrsError(
                f"the certificate of {address.url} is not trusted: {reason}. "
                "Check the host name, and broker.ca in site.toml."
            ) from error
        except OSError as error:
            raise AdrsError(f"cannot reach {address.url}: {error.strerror or error}") from error
        self._client.loop_start()
        if not self._answered.wait(CONNECT_WITHIN_S) or self._refusal:
            self.__exit__()
            raise AdrsError(f"{address.url} {self._refusal or 'did not answer as an MQTT broker'}")
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_socket_open(self, _client: Client, _userdata: Any, sock: Any) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_disconnect(self, *_: Any) -> None:
        self._trouble = "has dropped the connection"

    def _on_subscribe(self, _client: Client, _userdata: Any, _id: int, codes: Any, _: Any) -> None:
        if any(code.is_failure for code in codes):
            self._trouble = "refused a subscription. Check the account's rights."

    def _on_connect(self, _client: Client, _userdata: Any, _flags: Any, code: Any, _: Any) -> None:
        if code.is_failure:
            self._refusal = (
                f"refused the connection: {code}. "
                "Check broker.username and secrets/broker-password."
            )
        self._answered.set()

    def check(self) -> None:
        """Raises if nothing more can be expected to arrive."""
        if self._trouble:
            raise AdrsError(f"{self._address.url} {self._trouble}")

    def is_open(self) -> bool:
        return self._client.is_connected()

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)
        self._client.message_callback_remove(topic)

    def subscribe(
        self,
        topic: str,
        handler: Callable[[MQTTMessage], object],
        qos: int = 0,
        group: str | None = None,
    ) -> None:
        """`handler` runs in the connection's thread. One member of a `group` gets each message."""
        self._client.message_callback_add(topic, lambda _client, _data, message: handler(message))  # type: ignore[arg-type]
        self._client.subscribe(f"$share/{group}/{topic}" if group else topic, qos)

    def hand_over(self, topic: str, payload: bytes, retain: bool, qos: int = 1) -> MQTTMessageInfo:
        """Publishes without waiting."""
        return self._client.publish(topic, payload, qos=qos, retain=retain)

    def is_taken(self, receipt: MQTTMessageInfo) -> bool:
        try:
            return receipt.is_published()
        except (RuntimeError, ValueError) as error:
            raise AdrsError(f"{self._address.url} has dropped the connection") from error

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Returns once the broker has taken it."""
        receipt = self.hand_over(topic, payload, retain)
        try:
            receipt.wait_for_publish(CONNECT_WITHIN_S + len(payload) / _SLOWEST_BYTES_PER_S)
            if receipt.is_published():
                return
        except RuntimeError:
            pass
        raise AdrsError(f"{self._address.url} did not confirm the message; it may not be delivered")
