"""Webhooks, against a receiver that refuses what each service's documentation says it does."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from adrs.chat import destination
from adrs.errors import AdrsError
from adrs.operating.webhook import Webhook

SERVICES = ("slack", "discord", "teams", "ntfy")
MARKUP = "@everyone <!channel> <@1> **b** [x](https://a.example/b_c) `c` \\ & 警報"


def slack(path, raw):
    body = json.loads(raw)
    assert body["mrkdwn"] is False
    assert "<" not in body["text"]
    assert len(body["text"]) <= 4000
    return body["text"].replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def discord(path, raw):
    body = json.loads(raw)
    assert (body["allowed_mentions"], path) == ({"parse": []}, "/discord?wait=true")
    assert 0 < len(body["content"].encode("utf-16-le")) <= 2 * 2000
    assert not re.search(r"[*`\[<@]", re.sub(r"\\.", "", body["content"]))
    return re.sub(r"\\(.)", r"\1", body["content"])


def teams(path, raw):
    body = json.loads(raw)
    assert (body["type"], len(raw) < 28_000) == ("message", True)
    (attachment,) = body["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    (run,) = attachment["content"]["body"][0]["inlines"]
    assert run["type"] == "TextRun"
    return run["text"]


def ntfy(path, raw):
    assert len(raw) < 4096
    return raw.decode()


READERS = {"slack": slack, "discord": discord, "teams": teams, "ntfy": ntfy}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        raw = self.rfile.read(int(self.headers["Content-Length"]))
        name = self.path[1:].partition("?")[0]
        if name != "withdrawn":
            read = READERS.get(name, lambda _, raw: json.loads(raw))
            self.server.shown.append(read(self.path, raw))
        self.send_response(404 if name == "withdrawn" else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def chat():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.shown, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("service", SERVICES)
def test_a_notice_stays_text_and_fits(chat, service):
    hook = Webhook(f"{service}+{chat.url}/{service}\n")
    hook.post("school", "(gateway)", "s0", MARKUP, False, 0)
    assert chat.shown[-1] == f"school, (gateway), s0: {MARKUP}"
    hook.post("school", "hall", "mains", "it has failed", False, 0)
    assert chat.shown[-1].endswith("The mains supply has failed. Restore the board's mains supply.")
    for character in "a*&警🔥\x01":
        hook.post("school", "(gateway)", "s0", character * 20_000, False, 0)
        assert chat.shown[-1].endswith(character * 700 + "…")


def test_any_other_address_gets_the_released_body(chat):
    Webhook(f"{chat.url}/a+b").post("school", "hall", "mains", "it <has> failed", False, 7.5)
    assert chat.shown[-1] == {
        "text": "school, hall, mains: it &lt;has&gt; failed",
        "site": "school",
        "board": "hall",
        "source": "mains",
        "problem": "it <has> failed",
        "resolved": False,
        "time": 7,
    }


def test_a_test_notice_says_that_it_is_one_and_pages_nobody(chat):
    for address in (f"slack+{chat.url}/slack", f"{chat.url}/own"):
        Webhook(address).post_test("school", 0)
    in_chat, own = chat.shown[-2:]
    assert in_chat.startswith("school: This is only a test")
    assert (own["text"], own["resolved"]) == (in_chat, True)


def test_a_refusal_says_what_is_wrong_and_keeps_the_address_secret(chat):
    with pytest.raises(AdrsError, match="HTTP 404, so the webhook's address is wrong") as raised:
        Webhook(f"ntfy+{chat.url}/withdrawn").post("school", "hall", "mains", "", True, 0)
    assert "/withdrawn" not in str(raised.value)


@pytest.mark.parametrize(
    ("address", "keys"),
    [
        ("hooks.slack.com/services/T/B/x", {"text", "mrkdwn", "unfurl_links", "unfurl_media"}),
        ("discord.com/api/webhooks/1/x", {"content", "allowed_mentions", "flags"}),
        ("a.webhook.office.com/webhookb2/x", {"type", "attachments"}),
        ("prod-1.westus.logic.azure.com:443/workflows/x", {"type", "attachments", "id"}),
        ("a.b.environment.api.powerplatform.com/powerautomate/x", {"type", "attachments", "id"}),
        ("ntfy.sh/school", set()),
        ("hooks.slack.com/triggers/T/1/x", {"id"}),
        ("example.org/ntfy.sh/", {"id"}),
        ("discord.com.example.org/api/webhooks/1/x", {"id"}),
    ],
)
def test_a_service_is_known_by_its_address(address, keys):
    assert set(destination(f"https://{address}").request("a", {"id": 1}).get("json", ())) == keys


def test_discord_is_reached_natively_and_in_the_same_thread():
    found = destination("https://discord.com/api/webhooks/1/x/slack?thread_id=2")
    assert found.url == "https://discord.com/api/webhooks/1/x?thread_id=2&wait=true"
