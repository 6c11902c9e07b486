"""Each early-warning service's transport, against a loopback server that also misbehaves."""

import asyncio
import json
import re
import time
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

import aiohttp
import pytest
from aiohttp import web

from adrs.eew import read
from adrs.eew.loopback import WebSocketFeed, WolfxFeed
from adrs.errors import AdrsError
from adrs.gateway.sources import stomp, websockets
from adrs.gateway.sources.running import keep_reading, reader_for
from adrs.sim.services import free_port
from tests.support import early_warnings as made
from tests.support.agencies import atom, link
from tests.support.alerts import alert
from tests.support.early_warnings import EVENT, now
from tests.support.readers import channel_for, in_loop, one_pass, reading, until
from tests.support.warning_services import KEY, DeadFeed, DmdataFeed, StompBroker

LONG_AGO = timedelta(minutes=2)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secrets").mkdir()
    (tmp_path / "secrets/key").write_text(KEY + "\n")
    (tmp_path / "secrets/wrong").write_text("hunter2")
    return tmp_path


@asynccontextmanager
async def listening(folder, **keys):
    """As the gateway keeps it going. `failures` of what it gives are the reasons for each."""
    async with reading(reader_for, folder, **keys) as reader:
        inlet = reader.inlet
        inlet.failures = []

        def report(problem, working):
            inlet.failures.append(problem)
            inlet.report(problem, working)

        task = asyncio.create_task(keep_reading(reader, report))
        try:
            yield inlet
        finally:
            task.cancel()
            await asyncio.wait([task])
        assert KEY not in repr((inlet.failures, inlet.refusals, inlet.problem))


async def failure(folder, **keys):
    async with reading(reader_for, folder, **keys) as reader:
        with pytest.raises(AdrsError) as raised:
            await reader.read()
    return str(raised.value)


class Service:
    """A server, the keys of a source for it, and its form of a warning and a heartbeat."""

    def __init__(self, name, stack):
        self.keys = {"service": name, "timeout_s": 30}
        if name in ("shakealert", "seiscomp"):
            self.server = stack.enter_context(StompBroker())
            self.keys |= {"url": self.server.url(), "secret": "key", "topics": ["a", "/queue/b"]}
        elif name == "dmdata":
            self.server = stack.enter_context(DmdataFeed())
            self.keys |= {"url": self.server.api(), "secret": "key"}
        else:
            self.server = stack.enter_context(WolfxFeed() if name == "wolfx" else WebSocketFeed())
            self.keys["url"] = self.server.url
        self.name = name

    def warning(self, serial, at):
        return {
            "wolfx": made.wolfx(serial, at),
            "p2pquake": made.p2pquake(serial, at),
            "dmdata": made.dmdata_frame(made.jma(serial, at)),
            "shakealert": made.shakealert(serial, at),
            "seiscomp": made.seiscomp_cap(at, magnitude=5 + serial / 10),
        }[self.name]

    def heartbeat(self, at):
        return {
            "wolfx": json.dumps({"type": "heartbeat", "timestamp": int(at.timestamp() * 1000)}),
            "p2pquake": made.p2pquake(at=at, code=555),
            "dmdata": json.dumps({"type": "start", "time": at.isoformat()}),
            "shakealert": f'<system_status timestamp="{at:%Y-%m-%dT%H:%M:%S}UTC"/>',
            "seiscomp": f'<hb originator="vs" timestamp="{at.isoformat()}"/>',
        }[self.name]

    async def connected(self, times=1):
        server = self.server
        is_stomp = isinstance(server, StompBroker)
        await until(
            lambda: server.connections >= times and (server.topics if is_stomp else server.clients)
        )

    async def send(self, *texts):
        await asyncio.to_thread(self.server.send_text, *texts)


@pytest.fixture(params=["wolfx", "p2pquake", "dmdata", "shakealert", "seiscomp"])
def service(request, stack):
    return Service(request.param, stack)


@in_loop
async def test_warnings_pass_once_and_neither_junk_nor_a_stale_one_does(service, folder):
    async with listening(folder, **service.keys) as inlet:
        await service.connected()
        first, second = service.warning(1, now()), service.warning(2, now())
        foreign = made.exptech(at=now())
        junk = ["<html>", "{", "[" * 5000, "", alert(), foreign]
        await service.send(service.warning(7, now() - LONG_AGO), *junk, first, first, second)
        await until(lambda: len(inlet.identifiers) >= 2)
        assert inlet.identifiers == [read(text.encode()).identifier for text in (first, second)]
        assert "too late for an early warning" in inlet.refusals[0]
        assert len(inlet.refusals) == 1 + len(junk)
        await until(lambda: inlet.working and not inlet.problem)
        # It may be that the format has changed, which the next heartbeat does not put right.
        await service.send("{", service.heartbeat(now()))
        await until(lambda: inlet.problem)
    assert inlet.problem.startswith("a message could not be read, since malformed JSON")
    assert (inlet.failures, inlet.working, service.server.connections) == ([], True, 1)


@in_loop
async def test_after_a_drop_it_connects_again_without_a_pause(service, folder, monkeypatch):
    pauses, sleep = [], asyncio.sleep

    async def noted_sleep(seconds):
        pauses.extend([seconds] * (asyncio.current_task().get_coro().__name__ == "keep_reading"))
        await sleep(seconds)

    monkeypatch.setattr(asyncio, "sleep", noted_sleep)
    async with listening(folder, **service.keys) as inlet:
        await service.connected()
        await service.send(service.heartbeat(now()))
        await until(lambda: inlet.working)
        await asyncio.to_thread(service.server.drop)
        await service.connected(2)
        await service.send(service.warning(1, now()))
        await until(lambda: inlet.identifiers and inlet.working)
    assert (len(inlet.failures), max(pauses)) == (1, 0)


@in_loop
async def test_silence_is_a_fault_until_something_sound_comes(service, folder):
    async with listening(folder, **service.keys, silent_after_s=1) as inlet:
        await service.connected()

        async def babble():
            while not inlet.failures:
                await service.send("noise")
                await asyncio.sleep(0.2)

        await asyncio.wait_for(babble(), 60)
        assert inlet.failures[0] == "it has been silent for 1 s"
        await service.connected(2)
        assert not inlet.working or service.name in ("wolfx", "dmdata")  # which greet a client
        while not inlet.working:
            await service.connected()
            await service.send(service.heartbeat(now()))
            await asyncio.sleep(0.05)


@in_loop
async def test_a_wrong_clock_is_reported_before_it_costs_a_warning(service, folder):
    async with listening(folder, **service.keys) as inlet:
        await service.connected()
        await service.send(service.warning(1, now()))  # after any greeting
        await until(lambda: inlet.identifiers)
        await service.send(service.heartbeat(now() - LONG_AGO))
        await until(lambda: "clock is more than 10 s fast" in str(inlet.problem))
        await service.send(service.heartbeat(now() + LONG_AGO))
        await until(lambda: "clock is more than 10 s slow" in str(inlet.problem))


@in_loop
async def test_a_huge_message_ends_the_connection_and_not_the_source(service, folder):
    async with listening(folder, **service.keys) as inlet:
        await service.connected()
        await service.send("x" * 1_100_000)
        await until(lambda: inlet.failures)
        await service.connected(2)
        await service.send(service.warning(1, now()))
        await until(lambda: inlet.identifiers)
    assert inlet.failures == ["it sent a message of more than 1 MiB"]


@in_loop
async def test_a_burst_is_read_while_the_gateway_is_busy_and_handed_over_together(stack, folder):
    feed, batches, busy = stack.enter_context(WolfxFeed()), [], asyncio.Event()
    async with listening(folder, service="wolfx", url=feed.url) as inlet:

        async def submit(documents):
            batches.append(len(documents))
            await busy.wait()

        inlet.submit = submit
        await until(lambda: inlet.working)
        feed.send(*(made.wolfx(serial, now()) for serial in range(1, 21)), "junk")
        await until(lambda: inlet.refusals)
        busy.set()
        await until(lambda: sum(batches) == 20)
    assert batches == [1, 19]


@in_loop
async def test_wolfx_is_answered_and_asked_for_what_was_missed(stack, folder):
    feed = stack.enter_context(WolfxFeed())
    feed.send(read(made.wolfx(4, now()).encode()))  # to nobody
    async with listening(folder, service="wolfx", url=feed.url) as inlet:
        await until(lambda: inlet.identifiers and "ping" in feed.received)
        # A cancel is still wanted when a warning would be too old.
        feed.send(made.wolfx(4, now() - LONG_AGO, isCancel=True))
        await until(lambda: len(inlet.identifiers) == 2)
    assert inlet.identifiers == [f"{EVENT}-forecast-4", f"{EVENT}-forecast-cancel"]


@in_loop
async def test_a_late_warning_on_a_live_source_is_told_to_a_person(stack, folder, monkeypatch):
    feed = stack.enter_context(WebSocketFeed())
    async with listening(folder, service="p2pquake", url=feed.url) as inlet:
        await until(lambda: inlet.working and feed.clients)
        late, clock = made.p2pquake(at=now() + timedelta(seconds=2)), time.time
        monkeypatch.setattr(time, "time", lambda: clock() + 100)
        feed.send_text(late)
        await until(lambda: inlet.problem)
    assert ("s late" in inlet.problem, inlet.identifiers) == (True, [])


@pytest.mark.parametrize("clock_is_confirmed", [True, False])
@pytest.mark.parametrize("kind", ["earthquake", "tsunami"])
@in_loop
async def test_a_warning_that_is_dated_ahead_acts_and_is_told(folder, kind, clock_is_confirmed):
    later = now() + timedelta(hours=9)
    text = (
        made.p2pquake_tsunami(later, a="Warning") if kind == "tsunami" else made.p2pquake(1, later)
    )
    async with reading(reader_for, folder, service="p2pquake", url="ws://127.0.0.1:1") as reader:
        if clock_is_confirmed:
            reader.converter.note_service_time(now())
        [document] = (await reader.parse(text.encode())).alerts
        assert "s ahead" in reader.converter.problem()
    sent = datetime.fromisoformat(re.search(rb"<sent>(.*?)<", document)[1].decode())
    assert sent <= now() if clock_is_confirmed else sent == later


@in_loop
async def test_an_answer_that_cannot_be_sent_loses_no_warning(stack, folder, monkeypatch):
    async def hung_up(*_):
        raise aiohttp.ClientConnectionResetError

    monkeypatch.setattr(websockets.Wolfx, "answer", hung_up)
    feed = stack.enter_context(WolfxFeed())
    feed.send(made.wolfx(4, now()))  # it follows the greeting, which wants an answer
    async with listening(folder, service="wolfx", url=feed.url) as inlet:
        await until(lambda: inlet.identifiers or inlet.failures)
    assert (inlet.identifiers, inlet.failures) == ([f"{EVENT}-forecast-4"], [])


@in_loop
async def test_a_dead_link_is_found_by_its_pings(stack, folder, monkeypatch):
    monkeypatch.setattr(websockets, "PING_EVERY_S", 0.2)
    url = stack.enter_context(DeadFeed()).url
    assert await failure(folder, service="p2pquake", url=url) == "it has stopped answering pings"


@in_loop
async def test_a_websocket_that_does_not_open_says_why(stack, agency, folder):
    plain, secure = agency(), agency()
    secure.secure(folder / "tls")
    elsewhere = stack.enter_context(WolfxFeed())
    plain.pages["/moved"] = 302, {"Location": elsewhere.url.replace("ws", "http", 1)}, ""
    plain.pages["/stall"] = plain.stall
    for url, timeout_s, reason in [
        (plain.url("/none?key={secret}"), 30, "it answered HTTP 404, and opened no WebSocket"),
        (plain.url("/moved"), 30, "it redirects, which is not followed"),
        (plain.url("/stall"), 0.3, "no whole answer within 0.3 s"),
        (secure.url("/"), 30, "its TLS certificate is not trusted"),
    ]:
        keys = {"url": url.replace("http", "ws", 1), "secret": "key", "timeout_s": timeout_s}
        assert await failure(folder, service="wolfx", **keys) == reason
    assert elsewhere.connections == 0


@in_loop
async def test_a_websocket_is_read_over_tls(stack, agency, folder):
    holder = agency()
    ca = holder.secure(folder / "tls")

    class Secure(WolfxFeed):
        async def start(self, runner):
            await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=holder.tls).start()

    url = stack.enter_context(Secure()).url.replace("ws", "wss", 1)
    async with listening(folder, service="wolfx", url=url, ca=str(ca)) as inlet:
        await until(lambda: inlet.working or inlet.failures)
    assert inlet.failures == []


@in_loop
async def test_dmdata_gets_its_pong_and_its_errors_are_told(stack, folder):
    feed = stack.enter_context(DmdataFeed())
    keys = {"service": "dmdata", "url": feed.api(), "secret": "key"}
    assert await failure(folder, **keys | {"secret": "wrong"}) == "it does not accept the key"
    async with listening(folder, **keys) as inlet:
        await until(lambda: feed.received)
        odd = {"type": "ping", "pingId": []}, {"type": "error", "close": "perhaps"}
        feed.send_text(*map(json.dumps, odd), made.dmdata_frame(made.jma(at=now())))
        await until(lambda: inlet.identifiers or inlet.failures)
        feed.send_text(json.dumps({"type": "error", "error": KEY, "code": 4503, "close": True}))
        await until(lambda: feed.connections == 2)
    assert feed.pongs()[0] == {"type": "pong", "pingId": "012345"}
    assert inlet.failures == ["it reported error 4503"]
    assert (feed.asked[0]["classifications"], feed.asked[0]["test"]) == (["eew.forecast"], "no")
    assert await failure(folder, **keys) == "the account has no free connection"
    feed.occupant, feed.elsewhere = None, feed.url.replace("127.0.0.1", "localhost")
    assert "on another host" in await failure(folder, **keys)


@in_loop
async def test_a_broker_that_refuses_or_stalls_says_why_without_the_password(stack, folder):
    broker = stack.enter_context(StompBroker())
    keys = {"service": "shakealert", "url": broker.url(), "secret": "key"}
    refused = await failure(folder, **keys | {"secret": "wrong"})
    assert refused == "it has refused the user or the password"
    assert "forbidden topic" in await failure(folder, **keys, topics=["forbidden"])
    broker.stalls = True
    assert await failure(folder, **keys, timeout_s=0.3) == "no whole answer within 0.3 s"
    broker.secure(folder / "tls")
    assert "certificate is not trusted" in await failure(folder, **keys | {"url": broker.url()})


@in_loop
async def test_stomp_over_tls_takes_frames_in_pieces_and_beats(stack, folder, monkeypatch):
    monkeypatch.setattr(stomp, "BEAT_EVERY_S", 0.05)
    broker = stack.enter_context(StompBroker())
    ca = str(broker.secure(folder / "tls"))
    keys = {"service": "shakealert", "url": broker.url(), "secret": "key", "ca": ca}
    async with listening(folder, **keys) as inlet:
        await until(lambda: len(broker.topics) == 2 and broker.beats)
        assert not inlet.working  # only the broker has spoken
        body = made.shakealert(at=now()).encode()
        frame = b"\n\xff\xfe junk\n\0MESSAGE\ncontent-length:%d\n\n%s\0" % (len(body), body)
        for start in range(0, len(frame), 100):
            broker.send_raw(frame[start : start + 100])
            await asyncio.sleep(0)
        await until(lambda: inlet.identifiers and inlet.working)
    assert broker.topics == ["/topic/eew.sys.gm-contour.data", "/topic/eew.sys.ha.data"]


@in_loop
async def test_seiscomps_updates_with_one_time_get_growing_serials(folder):
    keys = {"service": "seiscomp", "url": "stomp://127.0.0.1:1", "topics": ["a"]}
    async with reading(reader_for, folder, **keys) as reader:
        at, serials = now() - timedelta(seconds=5), []
        for magnitude in (5, 6):
            [document] = (await reader.parse(made.seiscomp_quakeml(at, magnitude).encode())).alerts
            serials.append(int(document.split(b"EventSerial</valueName><value>")[1][:13]))
            await asyncio.sleep(0.002)
    assert serials[0] < serials[1]


@in_loop
async def test_exptech_and_wolfx_are_polled(agency, folder):
    server = agency()
    async with reading(reader_for, folder, service="exptech", url=server.url("/eew")) as reader:
        assert (reader.source.every_s, reader.source.timeout_s) == (1, 5)
        server.pages["/eew"] = "[]"
        assert (await one_pass(reader), reader.inlet.working) == ([], True)
        first = now()
        old = json.loads(made.exptech(9, first - timedelta(minutes=6)))["eq"]
        listed = [made.exptech(1, first), made.exptech(2, author="trem")]
        server.pages["/eew"] = f"[{','.join(listed)}, {made.exptech(9, first, eq=old)}]"
        assert await one_pass(reader) == ["1140001-forecast-1"]
        again = made.exptech(1, first, time=int(time.time() * 1000) + 5)
        server.pages["/eew"] = f"[{again}, 5, {made.exptech(2, first)}]"
        assert await one_pass(reader) == ["1140001-forecast-1", "1140001-forecast-2"]
        assert "some entries cannot be read" in reader.inlet.problem
        for page, reason in [("<html/>", "formats"), ((503, {}, ""), "HTTP 503"), ("[{", "JSON")]:
            server.pages["/eew"] = page
            with pytest.raises(AdrsError, match=reason):
                await reader.read()
    server.pages["/eew"] = server.stall
    keys = {"service": "exptech", "url": server.url("/eew"), "timeout_s": 0.3}
    assert await failure(folder, **keys) == "no whole answer within 0.3 s"
    server.pages["/cwa_eew.json"] = made.wolfx_chinese(at=now(), type=None)
    keys = {"service": "wolfx", "url": server.url("/cwa_eew.json")}
    async with reading(reader_for, folder, **keys) as reader:
        assert await one_pass(reader) == ["1140001-forecast-2"]


@in_loop
async def test_of_jmas_feed_only_warnings_are_fetched_and_each_once(agency, folder):
    server = agency()
    pages = {
        "/1_0_VTSE41_010000.xml": made.jma_tsunami(("360", "石川県能登", "51", "00"), at=now()),
        "/2_0_VTSE41_010000.xml": made.jma_tsunami(("360", "石川県能登", "71", "00"), at=now()),
        "/3_0_VTSE41_010000.xml": "<Report",
        "/4_0_VXSE53_010000.xml": "",
    }
    server.pages = pages | {"/eqvol.xml": atom(*(link(server.url(path)) for path in pages))}
    async with reading(reader_for, folder, service="jma", url=server.url("/eqvol.xml")) as reader:
        await one_pass(reader)
        assert await one_pass(reader) == ["japan-tsunami"]
        assert "malformed XML" in reader.inlet.problem
        server.pages["/eqvol.xml"] = alert()
        with pytest.raises(AdrsError, match="it holds CAP"):
            await reader.read()
    assert [server.count(path) for path in pages if path[1] != "3"] == [1, 1, 0]


@in_loop
async def test_jmas_telegrams_can_be_pushed(folder):
    port = free_port()
    keys = {"service": "jma", "url": f"push://127.0.0.1:{port}", "secret": "key"}
    headers, statuses = {"Authorization": f"Bearer {KEY}"}, []
    async with listening(folder, **keys) as inlet, aiohttp.ClientSession(headers=headers) as client:
        await until(lambda: inlet.working)
        for body in (made.jma(at=now()), made.jma(4), alert()):
            async with client.post(f"http://127.0.0.1:{port}/alerts", data=body) as response:
                statuses.append(response.status)
    assert (statuses, inlet.identifiers) == ([202, 202, 400], [f"{EVENT}-forecast-3"])


def test_sources_that_read_differently_are_not_shared(folder):
    keys = {"service": "dmdata", "url": "http://127.0.0.1/v2/socket", "secret": "key"}
    others = [{}, {"one_station": True}, {"topics": ["eew.warning"]}, {"max_age_s": 20}]
    assert len({channel_for(folder, **keys, **more).identity() for more in others}) == len(others)
