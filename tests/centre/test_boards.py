"""Messages from real firmware to the centre, and notes back."""

import bisect
import json
import os
import signal

from sqlalchemy import select

from adrs.centre.store.schema import controls, notes
from adrs.responder.cases import group_cases
from adrs.responder.messages import read_messages
from adrs_board.alerts.envelope import DISPATCH, RECEIPT
from adrs_board.messages.cases import fold_case
from tests.support.alerts import alert
from tests.support.brokers import listen
from tests.support.centres import Client
from tests.support.command import adrs, running
from tests.support.live import WEB, eventually
from tests.support.sites import tower
from tests.support.storage import rewrite


def texts(client):
    return sorted(report["text"] for report in client.reports())


def confirmed(live, board):
    _, forwarded, size = eventually(lambda: live.building.status(board))["log"]
    return forwarded == size > 0  # both are 0 until the board has opened its store


def test_a_centre_that_starts_later_gets_everything_once_and_so_does_a_new_one(
    run, broker, tmp_path
):
    live = run(tower(1, 2, 3), broker)
    posted = [f"message {n:02}" for n in range(24)] + ["救" * 500, "\0'; --", "🆘" * 500]
    for number, text in enumerate(posted):
        assert live.post(f"f{1 + number % 3}", text=text, name="名" * 80).status_code == 201
    posted = sorted(text.replace("\0", "\ufffd") for text in posted)
    token = live.site.secrets.required("responder-token")

    def follow(*database):
        command = running("centre", *live.flags(), "--port", 0, "--json", *database)
        with (
            command as lines,
            Client(json.loads(eventually(lambda: lines)[0])["url"], token) as client,
        ):
            eventually(lambda: texts(client) == posted)
            live.post("f2", text=f"meanwhile {len(posted)}")
            bisect.insort(posted, f"meanwhile {len(posted)}")
            eventually(lambda: all(confirmed(live, board) for board in ("f1", "f2", "f3")))
            assert texts(client) == posted
        return lines

    lines = follow() + follow("--database", f"sqlite:///{tmp_path}/new.sqlite")
    assert (tmp_path / ".adrs/centre.sqlite").stat().st_mode & 0o077 == 0
    assert (tmp_path / "secrets/centre-admin-password").read_text().strip() not in "".join(lines)


def test_a_board_that_restarts_does_not_send_its_log_again(live, serve):
    served, starts = serve(site=live.site, broker=live.building.broker), []
    for number in range(30):
        live.post(id=str(number), text="x" * 300)
    eventually(lambda: len(served.responder.reports()) == 30 and confirmed(live, "hall"))
    assert "The command centre has received it" in WEB.get(live.url() + "/?m=7").text
    rewrite(live.board, "messages.log", lambda log: log.replace(b'"id":"3"', b'"id":"?"'))
    topic = live.topics.board("hall", "log")
    listen(live.connection, topic, lambda m: starts.append(m.payload.split()[4]))
    live.building.start()
    live.post(text="after")
    eventually(lambda: "after" in texts(served.responder))
    assert len(set(starts)) <= 2
    assert len(served.responder.reports()) == 31


def test_forged_batches_receipts_and_notes_change_nothing(live, serve):
    batches = []
    live.connection.subscribe(live.topics.board("hall", "log"), lambda m: batches.append(m.payload))
    live.post(id="a", text="real")
    batch, (identity, _, size) = eventually(lambda: batches)[0], live.status()["log"]
    for kind, body in (
        (RECEIPT, json.dumps({"log": identity, "next": size})),
        (DISPATCH, "0" * 26),
    ):
        forged = bytearray(live.signed(body, kind))
        forged[100] ^= 1
        assert (
            "signature" in live.publish(bytes(forged), live.topics.board("hall", "inbox"))["reason"]
        )
    assert not confirmed(live, "hall")
    live.board.kill()
    served = serve(site=live.site, broker=live.building.broker)
    eventually(lambda: served.centre.pictures["test-site"].boards["hall"].link)

    def is_refused():
        """Repeated as a board would, since the centre may not have subscribed yet."""
        live.connection.publish(live.topics.board("hall", "log"), batch.replace(b"real", b"fake"))
        return "radio-key" in str(served.responder.ask("sites/test-site"))

    eventually(is_refused)
    live.building.start()
    assert eventually(lambda: texts(served.responder)) == ["real"]


def test_a_reply_reaches_the_senders_page_by_way_of_another_board(run, serve, database):
    live = run(tower(1, 2))
    served = serve(site=live.site, broker=live.building.broker, database=database)
    live.post("f2", id="🆘" * 64, text="Under a desk", status="trapped")
    live.post("f2", id="a", text="By the lift", status="injured")
    first, second = eventually(lambda: len(found := served.responder.reports()) == 2 and found)

    def deliveries(report):
        return [
            note["delivery"] for note in served.admin.reports(number=report["number"])[0]["notes"]
        ]

    served.admin.ask(f"reports/{first['number']}/notes", {"text": "🚒" * 300})
    eventually(lambda: deliveries(first) == ["delivered"])
    os.kill(live.building.boards["f2"].pid, signal.SIGSTOP)  # still online, to the broker
    served.admin.ask(f"reports/{second['number']}/notes", {"state": "coming", "text": "<b>五分鐘"})
    live.building.boards["f2"].kill()
    eventually(lambda: deliveries(second) == ["relayed"])
    live.building.start(["f2"])
    eventually(lambda: deliveries(second) == ["delivered"])
    page = WEB.get(live.url("f2") + "/?m=a").text
    assert ("help is on its way" in page, page.count("&lt;b>五分鐘")) == (True, 1)
    live.as_responder("/api/notes", "f1", {"id": "a", "state": "rescued"})
    eventually(lambda: [r["state"] for r in served.responder.reports()] == ["seen", "rescued"])


def test_a_dispatchers_changes_reach_the_board_which_then_has_the_same_case(live, serve):
    served = serve(site=live.site, broker=live.building.broker)
    live.post(sender="one phone", status="trapped", people="2-3", text="a")
    live.post(sender="another", status="trapped", floor="5F", text="b")
    first, second = eventually(lambda: len(found := served.admin.cases()) == 2 and found)
    served.admin.ask(f"cases/{first['number']}/merge", {"cases": [second["number"]]})
    served.admin.ask(f"cases/{first['number']}/corrections", {"people": 4})
    served.admin.ask(f"cases/{first['number']}/notes", {"state": "false"})

    def undelivered():
        with served.centre.database.reading() as connection:
            due = [
                select(table).where(table.c.delivery != "delivered") for table in (notes, controls)
            ]
            return [row for query in due for row in connection.execute(query)]

    eventually(lambda: not undelivered())
    messages, _ = read_messages(live.as_responder("/api/export").content)
    [on_board] = group_cases(record for one in messages for record in one.records()).values()
    case, [ours] = fold_case(on_board), served.admin.cases()
    assert (case["people"], case["located"]["floor"], case["kind"]) == (4, 5, "false")
    assert (ours["people"], ours["floor"], ours["kind"], len(ours["notes"])) == (4, 5, "false", 1)


def test_an_upload_and_the_boards_own_copy_are_one_report(live, serve, tmp_path, database):
    live.post(id="a", text="a", status="trapped", floor="B2")
    live.post(id="b", text="b")
    live.as_responder("/api/notes", body={"id": "a", "text": "Hold on"})
    live.as_responder("/api/notes", body={"id": "a", "state": "rescued"})
    adrs("collect", live.url(), "--site", tmp_path, "--out", tmp_path / "out")
    live.board.kill()
    served = serve(site=live.site, broker=live.building.broker, database=database)
    collected = (tmp_path / "out/messages.jsonl").read_text()
    for content, new in ((collected.encode("utf-16"), 2), (f"{collected}junk".encode(), 0)):
        assert served.responder.post("uploads", content=content).json()["new"] == new
    assert "messages.jsonl" in served.responder.post("uploads", content="a,b").json()["error"]
    elsewhere = collected.replace("test-site", "other")
    assert served.responder.post("uploads", content=elsewhere).status_code == 403
    live.building.start()
    eventually(lambda: confirmed(live, "hall"))
    _, rescued = served.responder.reports()
    assert (rescued["state"], rescued["floor_label"]) == ("rescued", "B2")
    assert [note["text"] for note in rescued["notes"] if note["text"]] == ["Hold on"]


def test_the_picture_has_boards_outputs_alerts_and_pressures(run, serve, mosquitto):
    text = tower(1, battery="height_m = 1\nbattery = { pin = 35, capacity_wh = 9 }")
    text += 'outputs = [{ name = "gas", kind = "gas", relay = 1 }]\n[pressure]\nevery_s = 1\n'
    broker = mosquitto()
    live = run(text, broker.address)
    live.send(alert(identifier="a"))
    served = serve(site=live.site, broker=broker.address)

    def board():
        return served.responder.ask("sites/test-site")["floors"][-1]["boards"][0]

    eventually(
        lambda: (
            board()["outputs"] == [{"name": "gas", "kind": "gas", "state": "closed", "moved": True}]
        )
    )
    eventually(lambda: (board()["online"], board()["battery_percent"]) == (True, 100))
    live.connection.publish(live.topics.alerts, alert(identifier="unsigned").encode())
    eventually(lambda: served.centre.pictures["test-site"].beacons.history())
    call = {
        "text": "A caller",
        "site": "test-site",
        "pressure_pa": live.building.atmosphere.pressure_pa(8),
    }
    report = served.responder.ask("reports", call)
    assert (report["floor"], report["floor_source"], report["problems"]) == (3, "pressure", [])
    eventually(lambda: served.responder.ask("overview")["alerts"])
    overview = served.responder.ask("overview")
    assert [(a["identifier"], a["acts"]) for a in overview["alerts"]] == [("a", True)]
    assert overview["regions"][0]["covered"]
    live.send(alert("", kind="Cancel", ends=["a"]))
    eventually(lambda: served.responder.ask("overview")["alerts"] == [])
    broker.close()
    eventually(lambda: served.responder.ask("overview")["troubles"] and not board()["online"])
    assert board()["advice"]["link"].startswith("The centre cannot reach mqtt://127.0.0.1:")
    broker.start()
    live.post(text="later")
    eventually(lambda: "later" in texts(served.responder) and board()["online"])
