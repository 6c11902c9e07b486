"""TLS streams, and the alerts that their heartbeats show to be missing."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from adrs.errors import AdrsError
from adrs.gateway.feeds import read_feed
from adrs.gateway.sources.archive import Reference, archive_link
from adrs.gateway.sources.streams import TcpStream
from adrs.site.model import Source
from adrs.site.sources import source_errors, source_warnings
from tests.support.agencies import Stream, heartbeat
from tests.support.alerts import SENDER, alert
from tests.support.readers import in_loop, reading, until

SENT = "2026-08-14T23:05:09-05:00"
NAAD = "/{date}/{sent}I{identifier}.xml"


def filed(name):
    return f"/2026-08-14/2026_08_14T23_05_09_05_00I{name}.xml"


@pytest.fixture
def stream(stack):
    return stack.enter_context(Stream())


@asynccontextmanager
async def listening(folder, stream, **keys):
    async with reading(TcpStream, folder, url=stream.url(), **keys) as reader:
        task = asyncio.create_task(reader.read())
        try:
            yield reader.inlet
        finally:
            task.cancel()


@in_loop
async def test_a_tls_stream_has_to_be_trusted_and_to_be_tls(stream, agency, tmp_path):
    ca, plain = str(stream.secure(tmp_path / "tls")), agency()
    for url, reason in [
        (stream.url(), "certificate is not trusted"),
        (f"tcps://127.0.0.1:{plain.port}", "no answer"),
    ]:
        async with reading(TcpStream, tmp_path, url=url, timeout_s=2) as reader:
            with pytest.raises(AdrsError, match=reason):
                await reader.read()
    stream.send(heartbeat(), alert(identifier="a"))
    async with listening(tmp_path, stream, ca=ca) as inlet:
        await until(lambda: inlet.identifiers)
    assert (inlet.identifiers, inlet.working) == (["a"], True)


@in_loop
async def test_only_what_was_missed_is_fetched_and_only_once(stream, agency, tmp_path):
    archive, names = agency(), ["heard", "urn:oid:2.49-1", "a+b", "c+d", "late"]
    for name, file in zip(names, ["heard", "urn_oid_2.49_1", "apb", "c_d", "late"], strict=True):
        archive.pages[filed(file)] = alert(identifier=name)
    odd = heartbeat(("other", SENT)).replace(SENDER, "junk a,b a,b,c stranger")
    async with listening(tmp_path, stream, archive=archive.url(NAAD), senders=[SENDER]) as inlet:
        stream.send(alert(identifier="heard"))
        await until(lambda: inlet.seen)
        stream.send(odd, *[heartbeat(*((name, SENT) for name in names[:4]))] * 2)
        await until(lambda: len(inlet.seen) == 4)
        stream.send(heartbeat(*((name, SENT) for name in names)))
        await until(lambda: "late" in inlet.identifiers)
    assert sorted(inlet.identifiers) == sorted(names)
    asked = ["urn_oid_2.49_1", "apb", "cpd", "c_d", "late"]
    assert sorted(path for path, _ in archive.requests) == sorted(map(filed, asked))


@in_loop
async def test_a_missed_alert_is_reported_and_tried_until_it_comes(stream, agency, tmp_path):
    archive = agency()
    archive.pages[filed("slow")] = archive.stall
    keys = {"archive": archive.url(NAAD), "every_s": 0.2, "timeout_s": 300}
    async with listening(tmp_path, stream, **keys) as inlet:
        stream.send(heartbeat(("a", SENT), ("slow", SENT)))
        await until(lambda: inlet.problem)
        stream.send(heartbeat(), alert(identifier="live"))
        await until(lambda: inlet.identifiers == ["live"])
        assert (inlet.problem, inlet.working) == (
            "an alert that it missed cannot be fetched: it answered HTTP 404",
            True,
        )
        archive.pages[filed("a")] = alert(identifier="a")
        await until(lambda: inlet.identifiers == ["live", "a"] and not inlet.problem)


def test_the_address_is_that_in_naads_recorded_feed(data):
    links = read_feed((data / "cap/feeds/naad-weather-1.xml").read_bytes()).links
    reference = Reference("", "2.49.0.1.124.41b6352f.2014", "2014-05-10T02:17:00-00:00")
    made = archive_link(NAAD, reference).url
    assert any(link.url.endswith(made) for link in links)


def test_an_identifier_stays_in_its_place_in_the_address():
    made = archive_link(NAAD, Reference("", "../a?b#{date}", SENT))
    assert made.url == filed("..%2Fa%3Fb%23%7Bdate%7D")


STREAM = {"url": "tcps://a.example:1"}
MAIL = {"url": "imaps://u@a.example", "certificates": ["a.pem"]}
OAUTH = {"token_url": "https://a.example", "client_id": "c", "client_secret": "s"}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (STREAM | {"archive": "https://a.example/{sent}"}, "it has no {identifier}"),
        (STREAM | {"archive": "https://a.example/{day}/{identifier}"}, "only {date}"),
        (STREAM | {"archive": "https://{identifier}.example/"}, "only after the host"),
        (STREAM | {"archive": "a.example/{identifier}"}, "not understood"),
        (STREAM | {"archive": "http://a.example/{identifier}"}, "not encrypted"),
        ({"url": "https://a.example", "archive": "https://a.example/{identifier}"}, "only a tcps"),
        ({"url": "https://a.example", "oauth": OAUTH}, "only a mailbox"),
        (MAIL | {"oauth": OAUTH, "secret": "a"}, "also has a password"),
        (MAIL | {"oauth": OAUTH | {"client_secret": None}}, "nothing to sign in with"),
        (MAIL | {"oauth": OAUTH | {"token_url": "http://127.a.example"}}, "sent in clear"),
        ({"url": "IMAPS://u@a.example", "secret": "a"}, "anyone can send mail"),
    ],
)
def test_what_is_wrong_with_an_archive_or_a_sign_in_is_named(keys, cause):
    sources = [Source(name="a", **keys)]
    [problem] = list(source_errors(sources)) or source_warnings(sources)
    assert cause in problem.cause


@in_loop
async def test_a_stream_whose_alerts_cannot_be_read_is_impaired(stream, tmp_path):
    async with listening(tmp_path, stream) as inlet:
        stream.send(alert().replace("</sender>", ""))
        await until(lambda: inlet.problem)
        assert inlet.problem.startswith("its last message could not be read, since malformed XML")
        stream.send(alert())
        await until(lambda: inlet.identifiers and not inlet.problem)
