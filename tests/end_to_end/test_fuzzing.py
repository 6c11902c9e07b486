"""Damaged input for the firmware's parsers, and for the host's readers of what boards send.

Afterwards the board has to do its work.
"""

import hmac
import json
import queue
import random
import re
import socket
import struct
from binascii import crc32
from contextlib import suppress
from hashlib import sha256
from itertools import count, islice
from urllib.parse import urlencode

import pytest

from adrs.centre.boards.batches import Batch, radio_key
from adrs.messaging.radio_reset import Round
from adrs.responder.archiving import write_archive
from adrs.responder.messages import read_messages
from adrs.responder.shaking import shaking_by_floor
from adrs.sim import flash
from adrs.site.board_config import policy_config
from adrs_board import Refused
from adrs_board.alerts.envelope import (
    CLOSURE,
    COMMAND,
    DISPATCH,
    HEARTBEAT,
    NOTICE,
    OPENING,
    RADIO_RESET,
    RECEIPT,
    RESET_FROM,
    UPDATE,
)
from adrs_board.messages.lines import CONTROL, TRAPPED
from adrs_board.messages.lines import NOTE as NOTE_FLAG
from adrs_board.peers import mesh
from adrs_board.peers.pulling import PIECE_SIZE
from adrs_board.shaking.agreement import SHAKING_REPORT
from bench.samples import warning
from tests.support.alerts import alert, info, parameters
from tests.support.fuzzing import ROUNDS, cases
from tests.support.live import ACTED, WEB, eventually
from tests.support.responders import listed
from tests.support.sites import SITE, board
from tests.support.uptime import let_run

pytestmark = pytest.mark.timeout(180 * ROUNDS)

SENSING = SITE + "height_m = 1\n[pressure]\nevery_s = 1\n"
KEY = sha256(b"a").hexdigest()[:24]
MESSAGE = (
    f'{KEY}01{{"id":"a","text":"Help","floor":1,"status":"trapped","seq":1,"origin":"b","time":9}}'
)
CONTROLS = [
    sha256(name.encode()).hexdigest()[:16]
    + f'0000000107{{"id":"{name}","text":"","seq":3,"origin":"b",{rest}}}'
    for name, rest in (
        ("a", f'"kind":"correct","message":"{KEY}","case":"{KEY}","upto":9,"people":2,"floor":3'),
        ("@move", f'"kind":"move","merged":"{KEY}","case":"{KEY[::-1]}"'),
        ("@incident", '"kind":"incident","time":8'),
    )
]
NOTE = (
    f'{KEY[:16]}0000000005{{"id":"a","of":"{KEY}","state":"seen","text":"Hi","seq":2,"origin":"b"}}'
)
ODD = (None, True, -1, 0, 1 << 32, 10**400, 1.5, "", "x", "震" * 30, KEY, [], [["a"]], {"a": 1})


def odd_fields(samples, most):
    """Pairs of a sample's index and a change that gives one of its fields an odd value."""
    every = [(at, name, odd) for at, each in enumerate(samples) for name in each for odd in ODD]
    random.Random(0).shuffle(every)
    return [(at, {name: odd}) for at, name, odd in every[: most * ROUNDS]]


def send_frame(live, kind, payload, sender=b"from", nonce=bytes(4)):
    frame = (bytes([1, kind]) + sender + bytes(4) + nonce + payload)[:238]
    tag = hmac.digest(radio_key(live.site), frame, "sha256")[:12]
    live.building.air.deliver("hall", frame + tag)


def overhear(live, *kinds):
    """A queue of the nonce and payload of each such frame that the board sends."""
    frames = queue.Queue()

    def listen(_, frame):
        if frame[1] in kinds:
            frames.put((frame[10:14], frame[14:-12]))

    live.building.air.listener = listen
    return frames


def tracebacks(live):
    return "\n".join(str(event) for event in live.events if event["event"] == "console")


def still_works(live):
    assert live.post(id="last", text="last", pressure_pa=101_313).status_code == 201
    exported = live.as_responder("/api/export").content
    assert "last" in [message.id for message in read_messages(exported)[0]]
    cookie = {"Cookie": "t=" + live.site.secrets.required("responder-token")}
    for path in ("/?m=a", "/responder?on=1"):
        assert "</main>" in WEB.get(live.url() + path, headers=cookie).text
    assert json.loads(WEB.get(live.url() + "/api/status").text, parse_constant=pytest.fail)
    assert live.alert(alert())["act"]
    eventually(lambda: live.board.states == ACTED)
    assert live.records("restarted") == []


def test_alerts(probe, site):
    quake = info(
        more=parameters(Magnitude="6.1", Depth="12 km", EventLatLon="24,121.5 0"), expires=2e9
    )
    area = "<polygon>23,121 25,121 25,122 23,122 23,121</polygon>"
    samples = [
        alert(quake, "a", sent=1e9),
        alert(info(area=area), "b", sent=1e9, kind="Update", ends=["a"]),
    ]
    judged, policy = 0, policy_config(site.file)
    for document in cases([*map(str.encode, samples), warning(8192)], 1500):
        with suppress(Refused):  # any other error ends the probe
            judged += bool(probe.stream("judge_alert", document, policy, 10**9, chunk=300))
    assert judged > 50


def test_signed_headers(live):
    signed = [live.signed(alert()), live.signed('{"command": "reset"}', COMMAND)]
    for message in filter(None, cases(signed, 150)):
        refusal = live.publish(message)
        assert (refusal["kind"], "firmware failed" in refusal["reason"]) == ("refused", False)
    assert live.switched() == []
    still_works(live)


def test_what_the_sites_key_has_signed(live):
    step = {"board": "hall", "release": 1, "step": "begin", "size": 9}
    for kind, body in [
        (COMMAND, '{"command": "drill", "outputs": ["none"], "seconds": 1, "boards": ["hall"]}'),
        (HEARTBEAT, '{"every_s": 60}'),
        (UPDATE, json.dumps(step).ljust(256)),
        (RECEIPT, json.dumps({"log": live.status()["log"][0], "next": 34})),
        (RECEIPT, '{"read": 34}'),
        (DISPATCH, NOTE),
        (RESET_FROM, '{"board": "hall", "time": 9, "alerts": [[1, 2]]}'),
        (RADIO_RESET, '{"boards": [["hall", "00"], ["b", null]], "age_s": 1}'),
        (OPENING, '{"anew": true}\n'),
        (CLOSURE, '{"format": 1}\nabcdefghijkl'),
        (NOTICE, '{"text": "Use stair B", "until": 4000000000}\n'),
    ]:
        for data in cases([body.encode()], 40):
            live.connection.publish(live.topics.alerts, live.signed(data, kind))
            if kind == NOTICE:  # which only a page reads
                assert "</main>" in WEB.get(live.url()).text
    live.post(id="a", text="Help")
    live.connection.publish(live.topics.alerts, live.signed(alert(identifier="end", status="Test")))
    live.record("alert", identifier="end")
    let_run(live, 1)  # for the jobs that run each second
    still_works(live)


def test_no_notice_spoils_the_page_for_calls(live):
    notice = {"text": "Use stair B", "until": 4_000_000_000}
    for issued_ms, (_, change) in enumerate(odd_fields([notice], 2 * len(ODD)), 1):
        body = json.dumps(notice | change) + "\n"
        live.connection.publish(live.topics.alerts, live.signed(body, NOTICE, issued_ms))
        live.record("bulletin")
        assert "</main>" in WEB.get(live.url()).text, change


def test_radio_frames_with_the_right_key(run):
    live, sender = run(SENSING), sha256(b"b").digest()[:4]
    key, name = bytes.fromhex(KEY), bytes(8)
    live.connection.publish(live.topics.alerts, live.signed('{"text": "a"}\n', NOTICE, 1))
    live.record("bulletin")
    first, later = (1).to_bytes(8), (2).to_bytes(8)
    samples = [
        b"\1" + struct.pack(">IIIIh", 10, 0, 1, 1, 2) + b"b",
        b"\3" + key * 2,
        b"\4" + key + b"\0\1" + MESSAGE.encode(),
        b"\4" + bytes.fromhex(NOTE[:24]) + b"\0\1" + NOTE.encode(),
        b"\5" + name,
        b"\6" + name + b"\0\1",
        b"\7" + name + b"\0\1ADRS",
        b"\x08" + struct.pack(">BfffB", 0, 101_300, 20, 2, 12) + b"b",
        bytes([9, NOTICE]) + first + bytes([CLOSURE]) + later,
        bytes([10, NOTICE]) + first + b"\0\0\1",
        b"\x0b" + later + b"\1" + name,
        b"\x0c" + later + b"\0\0\1",
        b"\x0d" + crc32(MESSAGE.encode()).to_bytes(4) + b"\0\1" + MESSAGE.encode(),
        b"\x0d" + key[:4] + b"\1\2" + NOTE.encode(),
    ]
    for number, data in enumerate(filter(None, cases(samples, 900))):
        sender = sender if number % 50 else sha256(sender).digest()[:4]
        send_frame(live, data[0], data[1:], sender)
        if number % 10 == 0:
            assert live.status()  # which also gives it time
    assert live.records("neighbour")
    assert not tracebacks(live)
    still_works(live)


@pytest.mark.builds("full")
def test_shaking_reports_move_nothing_on_a_board_that_feels_nothing(run):
    felt = '[[rule]]\nname = "felt"\nmin_felt_intensity = 4\nset = { gas = "closed" }\n'
    live = run(SITE + 'accelerometer = "adxl355"\n' + felt)
    reports = overhear(live, SHAKING_REPORT)
    report = struct.pack(">BBBBBhB", 1, 3, 60, 60, 60, 2, 1) + b"b" + bytes(8)
    for number, data in enumerate(cases([report], 200)):
        if number % 50 == 0:  # the board takes only a report that repeats a number of its own
            reports.queue.clear()
            send_frame(live, SHAKING_REPORT, report)
            nonce = reports.get(timeout=60)[1][8 + len("hall") :][:8]
        send_frame(live, SHAKING_REPORT, data + nonce, number.to_bytes(4))
        if number % 5 == 0:
            assert live.status()  # which also gives it time
    assert len(live.status()["shaking"]["others"]) > 1
    assert (live.switched(), tracebacks(live)) == ([], "")
    still_works(live)


def test_a_neighbour_that_sends_damaged_bulletins_and_resets(live):
    requests = overhear(live, mesh.BULLETIN_WANTED)
    notice = live.signed('{"text": "Use stair B"}\n', NOTICE, 1)
    order = '{"boards": [["hall", "00"], ["b", null]], "age_s": 1}'
    senders = (number.to_bytes(4) for number in count())  # since one that has failed is shunned

    def offer(message):
        """Until the board has asked for it, and then for as long as it asks for more."""
        sender, asked = next(senders), False
        while True:
            if not asked:
                send_frame(live, mesh.BULLETINS_HELD, bytes([NOTICE]) + (2).to_bytes(8), sender)
            try:
                nonce, request = requests.get(timeout=0.02)
            except queue.Empty:
                if asked:
                    return
                continue
            asked, offset = True, int.from_bytes(request[-3:])
            reply = message[:3] + message[3 + offset :][:PIECE_SIZE]
            send_frame(live, mesh.REPLY, reply or b"?", sender, nonce)

    for data in cases([len(notice).to_bytes(3) + notice], 25):
        offer(data)
    live.record("refused")

    signed, name = live.signed(order, RADIO_RESET, 2), (2).to_bytes(8)
    spread = overhear(live, mesh.RESET_ANSWERS)
    live.connection.publish(live.topics.commands, signed)
    assert spread.get(timeout=60)[1].startswith(name)
    answers = bytes([mesh.RESET_ANSWERS]) + name + bytes(9) + b"\2" + bytes(8)
    wanted = bytes([mesh.RESET_WANTED]) + name + b"\0\0\1"
    for number, data in enumerate(filter(None, cases([answers, wanted], 150))):
        send_frame(live, data[0], data[1:])
        if number % 5 == 0:
            assert live.status()
    assert (live.records("reset"), tracebacks(live)) == ([], "")
    still_works(live)


def odd_entries(most):
    """For each odd field, the id of a case of its own, and that case's entries."""

    def records(name):
        case = sha256(name.encode()).hexdigest()[-24:]
        key = sha256(name.encode()).hexdigest()[:16] + case[:4] + "0000"
        common = {"id": name, "text": "a", "seq": 5, "origin": "b", "time": 9, "case": case}
        floor = {"floor": 2, "floor_source": "sender", "floor_text": "2F", "board_floor": 1}
        said = {"status": "trapped", "people": 2, "people_text": "two", "order": 9, "afresh": True}
        corrected = {"message": key, "upto": 9, "people": 3, "floor": 3, "confirmed": True}
        return [
            (TRAPPED, common | said | floor),
            (NOTE_FLAG, common | {"of": key, "state": "coming", "upto": 9, "saw": 1}),
            (CONTROL, common | corrected | {"kind": "correct", "status": "injured"}),
            (CONTROL, common | {"id": "@move", "kind": "move", "merged": case}),
            (CONTROL, common | {"id": "@incident", "kind": "incident", "anew": True}),
        ]

    def entry(number, flag, record, change):
        key = sha256(record["id"].encode()).hexdigest()[:16]
        key += record["case"][:4] + "0000" if flag == TRAPPED else f"{number:06x}{flag:02x}"
        return f"{key}{flag:02x}{json.dumps(record | change, separators=(',', ':'))}".encode()

    always = [(0, {"case": {"a": 1}}), (3, {"seq": -1})]  # these can spoil an export and a page
    for number, (at, change) in enumerate(always + odd_fields([r for _, r in records("")], most)):
        made = records(name := f"odd-{number}")
        whole = [entry(number, *made[0], {})] if at else []
        yield name, [*whole, entry(number, *made[at], change)]


def test_the_records_of_cases_and_incidents_spoil_no_page(live):
    live.post(id="a", text="Help")
    for name, entries in odd_entries(60):
        for entry in entries:
            parts = [entry[at : at + 218] for at in range(0, len(entry), 218)]
            for number, part in enumerate(parts):
                head = crc32(entry).to_bytes(4) + bytes([number, len(parts)])
                send_frame(live, mesh.ENTRY_FOR_ALL, head + part)
        assert "</main>" in WEB.get(f"{live.url()}/?m={name}&before=0").text, entries
    assert len(listed(live)) > 30
    assert not tracebacks(live)
    still_works(live)


def test_the_records_of_cases_and_incidents_keep_no_call_out_of_the_archive(site, tmp_path):
    entries = [entry for _, entries in odd_entries(1000) for entry in entries]
    log = b"ADRS messages 1 0\n" + b"".join(map(line, [MESSAGE.encode(), *entries]))
    archive = write_archive(site, {"hall": log}, [], tmp_path / "out")
    assert KEY in archive.removable(True)
    assert KEY not in archive.removable(False)
    assert archive.messages > len(entries) / 3


def test_the_fields_of_cases_in_each_route(live):
    token = live.site.secrets.required("responder-token")
    headers = {"Authorization": f"Bearer {token}", "Cookie": f"t={token}"}
    live.post(id="a", sender="32H6RBGV", status="trapped")
    [key] = [message["key"] for message in live.export()]
    post = {"sender": "32H6RBGV", "after": 9, "private": True, "people": "2-3", "floor": "5F"}
    note = {"id": "a", "key": key, "state": "coming", "text": "Hi", "upto": 9, "saw": 0}
    routes = [
        ("POST", "/api/messages", post | {"text": "Help"}),
        ("POST", "/", post | {"status": "injured"}),
        ("POST", "/api/notes", note),
        ("POST", "/responder", note | {"inline": 1, "place": 0}),
        ("GET", "/", {"code": "32H6-RBGV", "all": 1, "sent": 1, "away": 1, "m": "a"}),
        ("GET", "/", {"now": 1, "lang": "ja"}),
        ("GET", "/responder", {"floor": 1, "from": 0, "on": 2}),
        ("GET", "/api/recording", {"number": 1}),
        ("GET", "/api/captive", {"a": 1}),
    ]
    cookies = cases([b"32H6RBGV.9"], 90)
    for at, change in odd_fields([fields for _, _, fields in routes], 90):
        method, path, fields = routes[at]
        sender = re.sub(rb"[^!-~]", b"", next(cookies, b"")).decode()
        sent = {"headers": headers | {"Cookie": f"t={token}; s={sender}"}}
        if method == "GET":
            path += "?" + urlencode(fields | change)
        else:
            sent["json"] = fields | change
        answer = WEB.request(method, live.url() + path, **sent)
        assert answer.status_code < 500, (path, change)
        assert answer.is_redirect or "</main>" in answer.text or answer.json(), (path, change)
    assert not tracebacks(live)
    still_works(live)


def test_what_boards_report_of_resets_and_shaking():
    relayed = {"answers": "01" + "00" * 17, "neighbours": ["b"]}
    for _, change in odd_fields([relayed], 100):
        this = Round(["a", "b"], b"")
        this.hear("hall", relayed | change)
        assert this.answers.keys() <= {"a", "b"}
    sound = {"floor": 9, "shaking": {"intensity": 5.2, "others": {}}}
    own, other = {"intensity": 4, "confirmed": True, "others": {}}, {"floor": 2, "intensity": 3}
    for at, change in odd_fields([{"floor": 1, "shaking": own}, own, other], 100):
        shaking = own | {"others": {"b": other | change if at == 2 else other}}
        status = {"floor": 1, "shaking": shaking | change if at == 1 else shaking}
        floors = shaking_by_floor([status | change if at == 0 else status, sound])
        assert floors[9] == "5+"


def test_dns_questions_and_http_requests(live):
    question = b"\0\1\1\0\0\1\0\0\0\0\0\0\7example\3org\0\0\1\0\1"
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(30)
        sock.connect(("127.0.0.1", live.board.dns_port))
        for data in cases([question], 300):
            sock.send(data)
            sock.send(b"ok" + question[2:])
            while not (reply := sock.recv(600)).startswith(b"ok"):
                assert len(reply) <= len(data) + 16
    body = '{"text":"\\ud83d\\ude00","people":2,"floor":"B1","pressure_pa":1e5,"status":"safe"}'
    requests = [
        f"POST /api/messages HTTP/1.1\r\nContent-Length: {len(body)}\r\n\r\n{body}",
        "POST /?lang=ja HTTP/1.1\r\nContent-Length: 36\r\n\r\ntext=%E6%95%91&floor=2&pressure_pa=9",
        "GET /?m=a&before=3 HTTP/1.1\r\nCookie: m=b\r\nAccept-Language: zh,en\r\n\r\n",
        "GET /api/floor?pressure_pa=100000&to=2 HTTP/1.1\r\n\r\n",
    ]
    for data in cases([request.encode() for request in requests], 300):
        with socket.create_connection(
            ("127.0.0.1", int(live.url().rpartition(":")[2])), 30
        ) as sock:
            sock.sendall(data)
            sock.shutdown(socket.SHUT_WR)
            with suppress(ConnectionResetError):
                sock.recv(100)
    assert not tracebacks(live)
    still_works(live)


def test_dns_answers(probe):
    name = b"\6broker\7example\0\0\1\0\1"
    alias, address = (
        b"\xc0\x0c\0\5\0\1\0\0\0\5\0\2\xc0\x0c",
        b"\xc0\x0c\0\1\0\1\0\0\0\5\0\4\x7f\0\0\2",
    )
    answer = b"id\x81\x80\0\1\0\2\0\0\0\0" + name + alias + address
    assert probe.stream("address", answer, 12 + len(name)) == "127.0.0.2"
    for data in cases([answer], 500):
        assert re.fullmatch(r"(\d+\.){3}\d+|", probe.stream("address", data, 12 + len(name)))


def line(entry):
    rest = b" 000001 " + entry + b"\n"
    return b"%08x" % crc32(rest) + rest


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_stored_files(run, seed):
    live = run(SITE + board("", "attic"))
    live.post(id="a", text="Help")
    live.alert(alert())
    live.reset()
    for simulated in live.building.boards.values():
        simulated.stop()
    # Records whose checksums are right, as a neighbour's fault would leave them.
    entries = islice(
        cases([text.encode() for text in (MESSAGE, NOTE, *CONTROLS)], 150),
        40 * seed,
        40 * seed + 40,
    )
    added = b"".join(line(entry) for entry in [MESSAGE.encode(), *entries])
    with flash.mounted(live.board.image) as filesystem:
        names = [n for n in filesystem.listdir("/") if n.endswith((".a", ".idx", ".log"))]
        for name in [*names, "system/config.json", "system/floors.json"]:
            with filesystem.open(name, "rb") as file:
                content = next(islice(cases([file.read()], 10), seed, None))
            with filesystem.open(name, "wb") as file:
                file.write(content + (b"\n" + added) * (name == "messages.log"))
    live.building.start()
    eventually(
        lambda: (
            "a"
            in [m.id for m in read_messages(live.as_responder("/api/export", "attic").content)[0]]
        )
    )
    still_works(live)
    assert sum(1 for _ in Batch("s", "b", 1, 0, len(added), added).records()) >= 1
