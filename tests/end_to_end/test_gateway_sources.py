"""Every kind of source, over real loopback connections, to a board's pins."""

import gzip
import socket
import sqlite3
import subprocess
import time
from contextlib import closing
from email.message import EmailMessage
from html import escape

import pytest

from adrs.broker_address import BrokerAddress
from adrs.gateway.sources.mailbox import alerts_in_mail
from adrs.messaging.connection import Connection
from adrs.sim.services import free_port
from tests.support.agencies import Signer, Stream, atom, heartbeat, inline, link
from tests.support.alerts import alert, info, stamp
from tests.support.command import ADRS, adrs
from tests.support.gateways import decided, gateway, judged, once, push, push_source, sources_file
from tests.support.live import ACTED, NORMAL, SILENCED, eventually
from tests.support.mail import start_dovecot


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


def test_a_linked_warning_that_has_stood_for_days_is_sent_at_the_first_start(live, agency):
    site, then = agency(), time.time() - 6 * 86400
    site.pages["/a"] = alert(info("Volcanic ash", expires=time.time() + 3600), "ash", sent=then)
    site.pages["/feed"] = atom(f"<updated>{stamp(then)}</updated>" + link("a"))
    assert decided(once(live, "--feed", site.url("/feed")), "sent", identifier="ash")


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
    assert [record["act"] for record in judged(live, 2)] == [False, False]  # the two Cancels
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
    site, other = agency(), agency()
    other.pages["/feed"] = atom()

    def conditional(request):
        unchanged = request.headers["If-None-Match"] == '"1"'
        return (304, {}, "") if unchanged else (200, {"ETag": '"1"'}, atom(link("a")))

    site.pages["/feed?key=a-token-that-is-long-enough"] = conditional
    source = f'url = "{site.url("/feed")}?key={{secret}}"\nsecret = "token"\nevery_s = 0.2'
    with gateway(live, source, feed(other), ready="failing") as service:
        eventually(lambda: any(headers["If-None-Match"] for _, headers in site.requests))
        site.pages["/a"] = alert(identifier="a")
        eventually(lambda: acted(live) == ["a"])
        site.pages["/feed?key=a-token-that-is-long-enough"] = (429, {"Retry-After": "600"}, "")
        service.awaits("failing", reason="it answered HTTP 429")
        asked, rounds = len(site.requests), other.count("/feed")
        eventually(lambda: other.count("/feed") >= rounds + 10)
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
        eventually(lambda: live.board.states == ACTED and acted(live))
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


def test_a_tls_stream_recovers_a_warning_and_then_its_cancel(live, agency, stack, tmp_path):
    stream, archive, then = stack.enter_context(Stream()), agency(), time.time() - 30
    ca = tmp_path / "both.pem"
    ca.write_text("".join(s.secure(tmp_path / str(s.port)).read_text() for s in (stream, archive)))
    archive.pages["/a"] = alert(identifier="a", sent=then)
    archive.pages["/c"] = alert("", "c", sent=then + 9, kind="Cancel", ends={"a": then})
    source = f'url = "{stream.url()}"\narchive = "{archive.url("/{identifier}")}"\nca = "{ca}"'
    stream.send(heartbeat())
    with gateway(live, source + '\nsenders = ["drill@example.org"]') as service:
        stream.send(None, heartbeat(("a", stamp(then))))
        eventually(lambda: live.board.states == ACTED)
        stream.send(None, heartbeat(("a", stamp(then)), ("c", stamp(then + 9))))
        eventually(lambda: live.board.states == SILENCED)
        assert decided(service.records(), "refused") == []
    assert (archive.count("/a"), archive.count("/c")) == (1, 1)


def test_with_a_gap_an_urgent_alert_behind_its_own_cancel_does_not_fire(live, agency):
    site, now = agency(), time.time()
    site.pages["/a"] = alert(identifier="a", sent=now - 60)
    site.pages["/c"] = alert("", kind="Cancel", ends={"a": now - 60})
    site.pages["/feed"] = atom(
        f"{link('a')}<updated>{stamp(now - 60)}</updated><urgency>Immediate</urgency>",
        f"{link('c')}<updated>{stamp(now)}</updated><msgType>Cancel</msgType>",
    )
    records = once(live, *sources_file(live, feed(site, "gap_s = 0.7")))
    assert decided(records, "skipped", identifier="a")
    assert live.settled_states() == NORMAL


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
    server, signer = start_dovecot(stack, {"cap@school": "a password"}), Signer()
    mails = [EmailMessage() for _ in range(4)]
    mails[0].add_attachment(signer.sign(alert(identifier="a")).encode(), "application", "xml")
    mails[1].set_content(f"Dear school,\n{signer.sign(alert(identifier='b'))}\nRegards")
    mails[2].set_content(alert(identifier="forged"))
    mails[3].set_content("Cheap watches")
    server.deliver("cap@school", "Alerts", *(mail.as_bytes() for mail in mails))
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
    assert decided(once(live, *flags), "refused") == []
    with server.session("cap@school") as client:
        client.select("Alerts", readonly=True)
        assert client.search(None, "UNSEEN")[1] == [b"1 2 3 4"]


def test_a_mail_body_may_hold_several_alerts_among_scraps():
    mail = EmailMessage()
    mail.set_content("<alert >\n" * 30_000 + alert(identifier="a") + "and" + alert(identifier="b"))
    assert [b">a<" in found for found in alerts_in_mail(mail.as_bytes())] == [True, False]


def test_an_entrys_retry_after_holds_only_for_that_entry(live, agency):
    site = agency()
    site.pages |= {"/feed": atom(link("busy")), "/busy": (503, {"Retry-After": "3600"}, "")}
    with gateway(live, feed(site), ready="failing"):
        site.pages |= {"/feed": atom(link("busy"), link("a")), "/a": alert(identifier="a")}
        eventually(lambda: acted(live) == ["a"])
    assert site.count("/busy") == 1


def test_hundreds_of_stalled_links_leave_room_for_a_new_one(live, agency):
    site, slow = agency(), [link(f"slow{n}") for n in range(300)]
    site.pages |= {f"/slow{n}": site.stall for n in range(300)} | {"/feed": atom(*slow)}
    with gateway(live, feed(site, "timeout_s = 300")):
        eventually(lambda: site.count("/feed") > 2)
        site.pages |= {"/feed": atom(*slow, link("a")), "/a": alert(identifier="a")}
        eventually(lambda: acted(live) == ["a"])


def test_an_entry_that_gives_nothing_is_reported_and_no_key_is(live, agency):
    site, key = agency(), "a-token-that-is-long-enough"
    page = '<link type="text/html" href="news"/>'
    site.pages[f"/{key}/feed"] = atom(inline(alert(identifier="a")), page, link("gone"))
    source = f'url = "{site.url("/{secret}/feed")}"\nsecret = "token"'
    records = once(live, *sources_file(live, source), status=1)
    assert "neither holds nor links" in decided(records, "impaired")[0]["reason"]
    assert decided(records, "refused")[0]["link"].endswith("/{secret}/gone")
    records += once(live, "--feed", site.url("/x").replace("//", f"//{key}@"), status=1)
    assert key not in str(records)


def test_an_agencys_new_key_is_told_to_the_operator(live, agency, webhook):
    site, old, new = agency(), Signer(), Signer()
    (live.site.secrets.folder / "maintenance-webhook").write_text(webhook.url("/"))
    site.pages["/feed"] = new.sign(alert(identifier="a"))
    flags = sources_file(live, feed(site, 'certificates = ["agency.pem"]'))
    (live.site.folder / "agency.pem").write_bytes(old.pem)
    assert "was refused" in decided(once(live, *flags, status=1), "impaired")[0]["reason"]
    assert webhook.notices == [("(gateway)", "s0", False)]
    (live.site.folder / "agency.pem").write_bytes(new.pem)
    once(live, *flags)
    eventually(lambda: acted(live) == ["a"])


def has_run_for_a_day(live, site):
    site.pages["/feed"] = atom()
    once(live, "--feed", site.url("/feed"))
    with closing(sqlite3.connect(live.site.work_folder() / "gateway.sqlite")) as state, state:
        state.execute("UPDATE channel SET first_ran = first_ran - 86400")


def test_a_corrected_site_gets_what_is_recent_and_not_what_is_old(run, agency):
    live, site = run(), agency()
    file, flags = live.site.folder / "site.toml", ("--feed", site.url("/feed"))
    right = file.read_text()
    file.write_text(right.replace("drill@", "typo@"))
    has_run_for_a_day(live, site)
    sent = time.time() - 1800
    old, missed = alert(identifier="old", sent=sent), alert(identifier="missed", sent=sent)
    site.pages["/feed"] = atom(inline(old), inline(alert(identifier="recent")))
    assert len(decided(once(live, *flags), "skipped")) == 2
    file.write_text(right)
    site.pages["/feed"] = site.pages["/feed"].replace("</feed>", f"<entry>{missed}</entry></feed>")
    sent = {record["identifier"] for record in decided(once(live, *flags), "sent")}
    assert sent == {"recent", "missed"}


def test_a_late_update_at_a_new_address_keeps_the_alarm_sounding(live, agency):
    site, sent = agency(), time.time() - 1200
    has_run_for_a_day(live, site)
    site.pages["/feed"] = alert(identifier="1", sent=sent - 300)
    once(live, "--feed", site.url("/feed"))
    eventually(lambda: live.board.states == ACTED)
    site.pages["/moved"] = alert(identifier="2", sent=sent, kind="Update", ends=["1"])
    once(live, "--feed", site.url("/moved"))
    eventually(lambda: [entry["identifier"] for entry in live.status()["alerts"]] == ["2"])
    assert live.settled_states() == ACTED


def test_output_that_nobody_reads_stops_nothing(live, agency, stack):
    site, (source, port) = agency(), push_source()
    site.pages["/feed"] = atom(*(inline(alert(status="Test")) for _ in range(700)))
    command = [*ADRS, "gateway", *live.flags(), *sources_file(live, source, feed(site))]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
    stack.callback(process.kill)
    audit = live.site.work_folder() / "audit.jsonl"
    eventually(lambda: audit.exists() and audit.read_text().count("skipped") == 700)
    eventually(lambda: '"source": "s0", "decision": "working"' in audit.read_text())
    push(port, alert())
    eventually(lambda: live.board.states == ACTED)


def test_each_kind_of_source_verifies_tls(live, agency, stack, mosquitto, tmp_path):
    site, issuer, mail = agency(), agency(), start_dovecot(stack, {"cap@school": "a password"})
    cas = [server.secure(tmp_path / str(server.port)) for server in (site, issuer)] + [mail.ca]
    port, keys = free_port(), cas[0].parent
    listener = f"listener {port} 127.0.0.1\ncertfile {keys}/server.pem\nkeyfile {keys}/server.key"
    mosquitto(f"allow_anonymous true\n{listener}")
    with Connection(BrokerAddress("127.0.0.1", port, True, ca=cas[0])) as connection:
        connection.publish("cap", alert(identifier="mqtts").encode(), retain=True)
    site.pages["/feed"], letter = alert(identifier="https"), EmailMessage()
    issuer.pages["/"] = alert(identifier="imaps")
    letter.set_content(issuer.pages["/"])
    mail.deliver("cap@school", "Alerts", letter.as_bytes())
    (live.site.secrets.folder / "mail").write_text("a password")
    check = f'cross_check = {{ when = "before", url = "{issuer.url("/")}", ca = "{cas[1]}" }}'
    sources = [
        feed(site),
        f'url = "mqtts://127.0.0.1:{port}/cap"',
        f'url = "imaps://cap%40school@127.0.0.1:{mail.tls_port}/Alerts"\nsecret = "mail"\n{check}',
    ]
    with gateway(live, *sources, ready=None) as service:
        for name in ("s0", "s1", "s2"):
            assert "certificate" in service.awaits("failing", source=name)["reason"]
    trusted = [f'{s}\nca = "{ca}"' for s, ca in zip(sources, (cas[0], *cas[::2]), strict=True)]
    with gateway(live, *trusted):
        eventually(lambda: sorted(acted(live)) == ["https", "imaps", "mqtts"])
