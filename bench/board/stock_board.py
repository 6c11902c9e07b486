"""The peer: stock umqtt.simple and stock xmltok, with no signature, area test or record."""

import gc
import io
import sys

import sim_machine
import xmltok  # type: ignore[import-not-found]
from umqtt_simple import MQTTClient  # type: ignore[import-not-found]


def main() -> None:
    port, topic = sys.argv[-2:]
    pin = sim_machine.Pin(25, sim_machine.Pin.OUT, value=0)

    def on_message(topic: bytes, payload: bytes) -> None:
        severe = False
        try:
            for token in xmltok.tokenize(io.StringIO(payload)):
                severe = severe or token[1] == "Severe"
        except RuntimeError:  # how this release ends every document
            pin.value(severe)

    client = MQTTClient("stock", "127.0.0.1", int(port))
    client.set_callback(on_message)
    client.connect()
    client.subscribe(topic, 1)
    print("subscribed")
    while True:
        client.wait_msg()
        pin.value(0)
        gc.collect()  # as the firmware does between messages
