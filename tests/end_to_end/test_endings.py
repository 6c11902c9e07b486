"""An ending ends only its own warning: on a board by itself, and through the host's tools."""

import itertools
import re
import time
from pathlib import Path

import pytest

from adrs.alert.slimming import Slimmer
from adrs.gateway.routing import verdicts
from adrs.site.board_config import policy_config
from adrs_board.alerts.identity import EventPolicy
from tests.support.alerts import ELSEWHERE, HERE, alert, info, pair, stamp
from tests.support.gateways import InProcess
from tests.support.live import eventually
from tests.support.sites import HEAD, board, make_site

SEQUENCES = Path(__file__).with_name("sequences")
RULE = """
[[rule]]
hazard = "tornado"
min_severity = "Severe"
set = { gas = "closed", alarm = "on" }
"""
PLAINS = HEAD + 'area = "shape"\n' + RULE + board()
OURS, NEXT = (pair("geocode", "UGC", code) for code in ("CAZ006", "CAZ007"))
ALL_CLEAR = "<responseType>AllClear</responseType>"


def message(name, age_s, code="", area=HERE + OURS, ends=(), event="Tornado Warning", **more):
    """`code` is VTEC's action, significance and number, or CLEAR for an all-clear without VTEC."""
    action, _, rest = code.partition(".")
    parts = ALL_CLEAR * (action in ("CAN", "EXP", "CLEAR"))
    if rest:
        parts += pair("parameter", "VTEC", f"/O.{action}.KXXX.TO.{rest}.000000T0000Z-000000T0000Z/")
    kind = more.get("kind") or ("Update" if ends else "Alert")
    block = info(event, more.get("severity", "Severe"), area=area, more=parts)
    return lambda sender, now: alert(
        block, name + sender, sent=now - age_s, kind=kind, ends={e + sender: 1 for e in ends}
    )


NEW = message("a", 60, "NEW.W.0041")
PLAIN = message("a", 60)
# Messages, and the identifiers of those whose siren is left sounding.
STORIES = {
    "another warning expires": (
        [NEW, message("b", 50, "NEW.W.0042"), message("c", 40, "EXP.W.0041", ends="a")],
        "b",
    ),
    "by its number alone": (
        [NEW, message("b", 50, "NEW.W.0042"), message("c", 40, "CAN.W.0041")],
        "b",
    ),
    "by references alone": ([PLAIN, message("b", 50), message("c", 40, "CLEAR", ends="a")], "b"),
    "a watch of the same number ends": ([NEW, message("b", 50, "CAN.A.0041")], "a"),
    "a watch ends in words": ([PLAIN, message("b", 50, "CLEAR", event="Tornado Watch")], "a"),
    "the watch itself ends in words": (
        [message("a", 60, event="Tornado Watch"), message("b", 50, "CLEAR", event="Tornado Watch")],
        "",
    ),
    "the next county, later": (
        [
            NEW,
            message("b", 50, "CON.W.0041", ends="a"),
            message("c", 40, "CAN.W.0041", HERE + NEXT, "ab", kind="Cancel"),
        ],
        "b",
    ),
    "the next county, without VTEC": (
        [PLAIN, message("b", 50, "", NEXT, "a", kind="Cancel")],
        "a",
    ),
    "the next county goes on, and then ends": (
        [
            NEW,
            message("b", 50, "CON.W.0041", HERE + NEXT, "a"),
            message("c", 40, "CAN.W.0041", HERE + NEXT, "b"),
        ],
        "a",
    ),
    "this county, with the polygon that is left": (
        [NEW, message("b", 50, "CAN.W.0041", ELSEWHERE + OURS)],
        "",
    ),
    "a site in the polygon but not in the county": (
        [message("a", 60, "NEW.W.0041", HERE + NEXT), message("b", 50, "CAN.W.0041", HERE + NEXT)],
        "",
    ),
    "two segments of one product": (
        [
            message("a", 60, "NEW.W.0041", HERE),
            message("b", 50, "CON.W.0041", HERE, "a"),
            message("c", 50, "CAN.W.0041", HERE, "a"),
        ],
        "b",
    ),
    "a downgrade without references": ([NEW, message("b", 50, "CON.W.0041", severity="Minor")], ""),
    "only the first is named": (
        [PLAIN, message("b", 50, ends="a"), message("c", 40, "CLEAR", ends="a")],
        "",
    ),
    "no event is named": ([NEW, message("b", 50), message("c", 40, "CLEAR")], ""),
}


@pytest.mark.parametrize(
    ("warning", "ending", "ends"),
    [  # made up and model-labelled; each is an event and a headline
        ("Tornado Warning|", "Tornado|Tornado advisory cancelled; the warning remains", False),
        ("Tornado Warning|", "Tornado|Advisory cancelled but the warning remains", False),
        ("Tornado Warning|", "Tornado Warning|Tornado advisory cancelled", False),
        ("Tornado Warning|", "Tornado Advisory Message|", False),
        ("Tornado Warning|", "Tornado Advice|", False),
        ("Tornado|Leave now and watch for updates", "Tornado Advisory|", False),
        ("Tornado evacuation|", "Tornado Advisory|", False),
        ("토네이도 경보|", "토네이도 주의보 해제|", False),
        ("Tornado Advisory|", "Tornado Warning|Tornado advisory cancelled", True),
        ("Tornado|Tornado watch for Leeds", "Tornado Watch|", True),
        ("Tornado Warning|", "Tornado|Tornado warning cancelled but an advisory remains", True),
        ("Tornado Warning|", "Tornado|Tornado warning and advisory cancelled", True),
        ("Tornado Warning|", "Tornado Bulletin|", True),
    ],
)
def test_an_all_clear_for_an_advisory_ends_no_warning(tmp_path, warning, ending, ends):
    policy = EventPolicy(policy_config(make_site(tmp_path, ANYONE).file))

    def judged(words, sent, more, slimmed):
        event, headline = words.split("|")
        block = info(event, more=f"{more}<headline>{headline}</headline>")
        document = alert(block, str(sent), sent=sent).encode()
        judge = policy.judge()
        judge.reader.feed(Slimmer(document).slim(policy.place) if slimmed else document)
        judge.decide(None)
        return judge

    for slimmed in (False, True):
        first = judged(warning, 1_800_000_000, "", slimmed)
        assert first.orders
        assert judged(ending, 1_800_000_060, ALL_CLEAR, slimmed).ends(first.entry()) == ends


def every_order(stories=STORIES):
    """Each run has identifiers of its own and, from `clear`, a building with nothing in force."""
    runs = [
        (title, order, left)
        for title, (messages, left) in stories.items()
        for order in itertools.permutations(messages)
    ]
    for number, (title, order, left) in enumerate(runs):
        sender = f"{number}@example.org"
        documents = [
            re.sub("(?<=<sender>).*(?=</sender>)", sender, make(sender, int(time.time())))
            for make in order
        ]
        yield title, documents, [name + sender for name in left], sender


def check(live, deliver, stories=STORIES):
    for title, documents, left, sender in every_order(stories):
        for document in documents:
            deliver(document)
        status = live.status()
        names = [entry["identifier"] for entry in status["alerts"]]
        order = [re.search("<identifier>(.)", document)[1] for document in documents]
        assert status["outputs"]["siren"] == ("on" if left else "off"), (title, order)
        assert not left or names == left, (title, order)
        deliver(alert("", kind="Cancel", ends=names, sender=sender))


ANYONE = PLAINS.replace("other@example.org", "*")


@pytest.mark.builds("full")
def test_a_full_board_by_itself_in_every_order(run):
    live = run(ANYONE)
    check(live, live.alert)


@pytest.mark.builds("compact")
def test_a_compact_board_by_itself_follows_references(run):
    live, titles = run(ANYONE), ("another warning expires", "by references alone")
    check(live, live.alert, {title: STORIES[title] for title in titles})


@pytest.mark.builds
def test_through_the_gateway_in_every_order(run, stack):
    live = run(ANYONE)
    check(live, stack.enter_context(InProcess(live)).deliver)


@pytest.mark.builds("compact")
def test_sent_by_hand(run):
    live = run(ANYONE)
    for title in ("by its number alone", "the next county, later", "a watch ends in words"):
        [(_, documents, left, _), *_] = every_order({title: STORIES[title]})
        for document in documents:
            live.send(document.replace("@example", f"-{len(title)}@example"))
        live.alert(alert(status="Test"))
        names = [entry["identifier"] for entry in live.status()["alerts"]]
        assert (names[-1][0], live.board.states["siren"]) == (left[0][0], "on"), title
        assert len([name for name in names if f"-{len(title)}@" in name]) == 1, title


@pytest.mark.builds("full")
def test_sent_by_hand_after_its_ending_a_warning_does_nothing(run):
    live, now = run(PLAINS), time.time()
    live.send(message("b", 50, "CAN.W.0041")("", now))
    assert "superseded" in live.send(NEW("", now)).answers["hall"]["reason"]


def test_a_released_board_is_given_no_all_clear_that_it_would_take_for_the_whole_hazard(run, stack):
    live = run(PLAINS, start=False)
    line = stack.enter_context(InProcess(live)).line
    for title in ("another warning expires", "by its number alone", "a watch ends in words"):
        ending = STORIES[title][0][-1]("", time.time())
        [(_, _, document)] = verdicts(Slimmer(ending.encode()), [line], None)
        assert b"AllClear" in document
        assert b"<area>" not in document


def polls(folder):
    """Its files by poll, with their times moved so that the cases' noon is now."""
    shift = time.time() - 1796126400

    def moved(found):
        return stamp(
            time.mktime(time.strptime(found[1], "%Y-%m-%dT%H:%M:%S")) - time.timezone + shift
        )

    files = sorted(folder.iterdir())
    for _, paths in itertools.groupby(files, lambda path: path.name.partition("-")[0]):
        yield [re.sub(r"([\d-]{10}T[\d:]{8})\+00:00", moved, path.read_text()) for path in paths]


@pytest.mark.builds
@pytest.mark.parametrize("name", sorted(path.name for path in SEQUENCES.glob("*/")))
def test_each_sequence_leaves_the_siren_on(run, stack, name):
    site = (SEQUENCES / "site.toml").read_text().replace("floor = 1", "floor = 1\npsram = true")
    live = run(site)
    service = stack.enter_context(InProcess(live))
    for documents in polls(SEQUENCES / name):
        service.deliver(*documents)
    eventually(lambda: live.board.states["gas"] == "closed", 10)
    assert [state for output, state in live.switched() if output == "siren"] == ["on"]
