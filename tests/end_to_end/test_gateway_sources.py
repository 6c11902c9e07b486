"""Every kind of source, over real loopback connections, to a board's pins."""

import gzip
import socket
import time
from email.message import EmailMessage
from html import escape

import pytest

from adrs.messaging.connection import Connection
from tests.support.agencies import MailServer, Signer, atom, inline, link
from tests.support.alerts import alert, info
from tests.support.command import adrs
from tests.support.gateways import decided, gateway, once, push, push_source, sources_file
from tests.support.live import ACTED, NORMAL, SILENCED, eventually


def acted(live):
    return [record["identifier"] for record in live.records("alert") if record["act"]]


def feed(agency, more=""):
    return f'url = "{agency.url("/feed")}"\nevery_s = 0.2\n{more}'


def test_one_pass_delivers_each_form_once_and_not_what_is_old(run, broker, agency):
    live, site = run(broker=broker), agency()
    old = alert(identifier="old", sent=time.time() - 1800)
    escaped = f"<content>{escape(alert(identifier='escaped'))}</content>"
    site.pages["/feed"] = atom(inline(alert(identifier="inline")), escaped, link("a"), inline(old))
    site.pages |= {"/a": alert(identifier="linked"), "/one": alert(identifier="alone")}
    flags = ("--feed", site.url("/feed"), "--feed", site.url("/one"))
    records = once(live, *flags)
    eventually(lambda: sorted(acted(live)) == ["alone", "escaped", "inline", "linked"])
    assert "first ran" in decided(records, "skipped", identifier="old")[0]["reason"]
    assert decided(once(live, *flags), "sent") == []
    assert site.count("/a") == 1
    audit = (live.site.work_folder() / "audit.jsonl").read_text()
    assert audit.count('"decision": "published"') == 4


def test_an_alert_that_is_listed_with_its_cancel_does_not_fire(live, agency):
    site = agency()
    site.pages["/feed"] = atom(
        link("a"),
        link("c"),
        inline(alert(identifier="b", sent=time.time() - 9)),
        inline(alert("", kind="Cancel", ends=["b"])),
    )
    site.pages["/a"] = alert(identifier="a", sent=time.time() - 9)
    site.pages["/c"] = alert("", kind="Cancel", ends=["a"])
    records = once(live, "--feed", site.url("/feed"))
    assert len(decided(records, "skipped", reason="it has been superseded")) == 2
    assert live.switched() == []


def test_an_update_that_is_skipped_still_ends_its_alert(live, agency):
    site, now = agency(), time.time()
    site.pages["/feed"] = atom(inline(alert(identifier="1", sent=now - 9)))
    once(live, "--feed", site.url("/feed"))
    eventually(lambda: live.board.states == ACTED)
    update = alert(identifier="2", sent=now - 5, kind="Update", ends={"1": now - 9})
    site.pages["/feed"] = atom(inline(update), inline(alert("", kind="Cancel", ends=["2"])))
    once(live, "--feed", site.url("/feed"))
    eventually(lambda: live.board.states == SILENCED)
    assert acted(live) == ["1"]


def test_an_old_chain_does_not_fire_at_the_first_start_in_either_order(live):
    (source, port), then = push_source(), time.time() - 1800
    with gateway(live, source) as service:
        push(port, alert(identifier="1", sent=then))
        service.awaits("skipped", identifier="1")
        push(port, alert(identifier="2", sent=then + 5, kind="Update", ends=["1"]))
        assert "first ran" in service.awaits("skipped", identifier="2")["reason"]


@pytest.mark.parametrize(
    ("page", "reason"),
    [
        ((500, {}, ""), "HTTP 500"),
        ("<html><body>Maintenance</body></html>", "neither a feed"),
        ("", "malformed"),
        (atom(inline(alert()))[:200], "malformed"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "secrets/token">]><feed>&b;</feed>', "DOCTYPE"),
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(bytes(17 << 20))), "larger than 16 MiB"),
        ((302, {"Location": "/feed"}, ""), "redirects without end"),
        (atom(link("missing")), "HTTP 404"),
    ],
    ids=lambda value: value if isinstance(value, str) and "<" not in value else "",
)
def test_a_broken_feed_is_never_an_empty_one(run, agency, page, reason):
    live, site = run(start=False), agency()
    site.pages["/feed"] = page
    records = once(live, "--feed", site.url("/feed"), status=1)
    assert reason in (decided(records, "failing") + decided(records, "impaired"))[-1]["reason"]


def test_a_stalled_source_stalled_entries_and_a_broken_one_delay_nothing(live, agency):
    site = agency()
    site.pages |= {f"/slow{n}": site.stall for n in range(40)} | {"/a": alert(identifier="a")}
    entries = [link(f"slow{n}") for n in range(40)] + ["<title>A & B</title>", link("a")]
    site.pages["/feed"] = atom(*entries)
    stalled = f'url = "{site.url("/slow0")}"\ntimeout_s = 300'
    with gateway(live, stalled, feed(site, "timeout_s = 300"), ready=None) as service:
        eventually(lambda: acted(live) == ["a"])
        site.pages["/feed"] = atom(*entries, inline(alert(identifier="b")))
        eventually(lambda: acted(live) == ["a", "b"])
        service.awaits("impaired", source="s1")


def test_links_and_redirects_lead_only_to_its_own_and_listed_hosts(live, agency):
    site, listed, other = agency(), agency(), agency()
    listed.pages["/a"], other.pages["/b"] = alert(identifier="a"), alert(identifier="b")
    site.pages["/moved"] = (302, {"Location": other.url("/b")}, "")
    site.pages["/feed"] = atom(*map(link, (listed.url("/a"), other.url("/b"), "moved", "file:a")))
    flags = sources_file(live, feed(site, f'hosts = ["127.0.0.1:{listed.port}"]'))
    assert len(decided(once(live, *flags, status=1), "refused")) == 3
    eventually(lambda: acted(live) == ["a"])
    assert other.requests == []


def test_polling_is_conditional_obeys_retry_after_and_retries_a_link(live, agency):
    site = agency()

    def conditional(request):
        unchanged = request.headers["If-None-Match"] == '"1"'
        return (304, {}, "") if unchanged else (200, {"ETag": '"1"'}, atom(link("a")))

    site.pages["/feed?key=a-token-that-is-long-enough"] = conditional
    source = f'url = "{site.url("/feed")}?key={{secret}}"\nsecret = "token"\nevery_s = 0.2'
    with gateway(live, source, ready="impaired") as service:
        eventually(lambda: any(headers["If-None-Match"] for _, headers in site.requests))
        site.pages["/a"] = alert(identifier="a")
        eventually(lambda: acted(live) == ["a"])
        site.pages["/feed?key=a-token-that-is-long-enough"] = (429, {"Retry-After": "600"}, "")
        service.awaits("failing", source="s0")
        asked = len(site.requests)
        time.sleep(2)
        assert len(site.requests) == asked
        assert "long-enough" not in str(service.records())


def test_a_feed_that_does_not_answer_is_given_up_on(run, agency):
    live, site = run(start=False), agency()
    site.pages["/feed"] = site.stall
    records = once(live, *sources_file(live, feed(site, "timeout_s = 0.5")), status=1)
    assert "within 0.5 s" in decided(records, "failing")[0]["reason"]


def test_a_push_needs_its_token_and_gets_an_answer(live):
    source, port = push_source('senders = ["drill@example.org"]')
    with gateway(live, source):
        for document, token, status in [
            (alert(), "wrong", 401),
            (alert()[:-9], None, 400),
            (b" " * (17 << 20), None, 413),
            (alert(sender="other@example.org"), None, 422),
            (alert(status="Test"), None, 202),
        ]:
            assert push(port, document, *[token] * bool(token)).status_code == status
        good = alert(identifier="a").encode("utf-16")
        answers = [push(port, good).json()["alerts"][0]["decision"] for _ in range(2)]
        eventually(lambda: live.board.states == ACTED)
    assert (answers, acted(live)) == (["accepted", "repeat"], ["a"])


def test_a_tcp_stream_is_split_anywhere_and_reconnected(live, stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(60)
    source = f'url = "tcp://127.0.0.1:{server.getsockname()[1]}"\nsilent_after_s = 3'
    declared = '<?xml version="1.0" encoding="UTF-8"?>'
    picture = f"<resource><derefUri>{'QUJD' * 1_000_000}</derefUri></resource>"
    alerts = [
        alert(status="System"),
        alert()[:300],
        alert(identifier="a"),
        alert(info(more=picture), "b"),
    ]
    stream = declared.join(["", *alerts]).encode()
    with gateway(live, source, ready=None) as service:
        with server.accept()[0] as connection:
            for start in range(0, 2000, 7):
                connection.sendall(stream[start : start + 7])
            connection.sendall(stream[2002:])
            eventually(lambda: sorted(acted(live)) == ["a", "b"])
            assert "silent" in service.awaits("failing")["reason"]
        with server.accept()[0] as connection:
            connection.sendall(alert(identifier="c").encode())
            eventually(lambda: "c" in acted(live))
        assert "cut off" in service.awaits("refused")["reason"]


def test_an_upstream_topic(live, mosquitto):
    upstream = mosquitto()
    with gateway(live, f'url = "{upstream.address.url}/cap/#"') as service:
        upstream.close()
        service.awaits("failing", source="s0")
        upstream.start()
        with Connection(upstream.address) as connection:
            connection.publish("cap/junk", b"junk", retain=True)
            connection.publish("cap/quake", alert(identifier="a").encode(), retain=True)
        eventually(lambda: acted(live) == ["a"])


def test_a_mailbox_is_only_read_and_only_signed_mail_acts(live, stack):
    server, signer = stack.enter_context(MailServer()), Signer()
    mails = [EmailMessage() for _ in range(4)]
    mails[0].add_attachment(signer.sign(alert(identifier="a")).encode(), "application", "xml")
    mails[1].set_content(f"Dear school,\n{signer.sign(alert(identifier='b'))}\nRegards")
    mails[2].set_content(alert(identifier="forged"))
    mails[3].set_content("Cheap watches")
    server.mails += [mail.as_bytes() for mail in mails]
    (live.site.folder / "agency.pem").write_bytes(signer.pem)
    (live.site.secrets.folder / "mail").write_text("wrong")
    source = f'url = "imap://cap%40school@127.0.0.1:{server.port}/Alerts"\nsecret = "mail"\n'
    assert (
        "anyone can send mail"
        in adrs("gateway", *live.flags(), *sources_file(live, source), status=1).stderr
    )
    flags = sources_file(live, source + 'certificates = ["agency.pem"]')
    assert decided(once(live, *flags, status=1), "failing")
    assert live.board.states == NORMAL
    (live.site.secrets.folder / "mail").write_text("a password\n")
    reasons = {record["reason"] for record in decided(once(live, *flags), "refused")}
    assert reasons == {"it is not signed", "it holds no CAP alert"}
    eventually(lambda: sorted(acted(live)) == ["a", "b"])
    once(live, *flags)
    assert sum("BODY" in command for command in server.commands) == 4
