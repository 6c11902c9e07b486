"""`adrs doctor` on brokers, sources and boards that are wrong in ways the service would not be."""

import time
from contextlib import closing

import pytest

from adrs.doctor.boards import trial_alert
from adrs.doctor.broker import check_accounts, check_delivery, check_retention
from adrs.doctor.computer import check_service, check_site
from adrs.doctor.gateway import read_sources
from adrs.doctor.report import commissioning_report
from adrs.eew.loopback import WolfxFeed
from adrs.messaging.sender import judge_alert
from adrs.operating.monitor import Monitor
from adrs.operating.notices import Notices
from adrs.sim import broker as embedded
from adrs.sim.services import free_port
from adrs.site.secrets import SIGNING_KEY
from tests.support.agencies import atom, link
from tests.support.command import adrs, adrs_json
from tests.support.live import eventually
from tests.support.presets import preset_site
from tests.support.serving import examine, with_verdict
from tests.support.sites import HEAD, RULES, SITE, board, make_site


def source(name, url, more=""):
    return f'[[source]]\nname = "{name}"\nurl = "{url}"\n{more}\n'


def test_the_test_alert_cannot_act_even_where_anything_would(tmp_path):
    head = HEAD.replace('["drill@example.org", "other@example.org"]', '["*"]')
    rule = '[[rule]]\nevent = ["Check of the path"]\nset = { gas = "closed" }\n'
    site = make_site(tmp_path, head + rule + board())
    judge = judge_alert(site, trial_alert(site))
    assert (judge.genuine, judge.orders, judge.endings(int(time.time()))) == (False, {}, [])


def test_a_site_whose_tsunami_rule_cannot_hold_gets_no_ok(tmp_path):
    site = preset_site(tmp_path, "US", (37.78, -122.42), {}, {"nws": "http://127.0.0.1:9/"})
    assert {check.verdict for check in check_site(site, []) if check.aspect == "file"} == {
        "warning"
    }


def test_a_fault_of_the_site_file_is_named_once(tmp_path):
    site = make_site(tmp_path, SITE.replace('kind = "door"', 'kind = "pump"', 1))
    assert sum("no rule sets pump" in check.detail for check in check_site(site, [])) == 1


def test_a_lost_key_is_to_be_restored_rather_than_replaced(site):
    (site.secrets.folder / SIGNING_KEY).unlink()
    (keys,) = (check for check in check_site(site, []) if check.aspect == "keys")
    assert keys.detail.endswith("signing-key.pem is missing")
    assert keys.cure.startswith("Restore secrets/ from a backup")


def test_a_damaged_calibration_is_the_sites_fault_and_not_the_brokers(site):
    (site.folder / "calibration.json").write_text("{")
    assert "is damaged" in with_verdict(examine(site.folder), "broken")["site, file"]


def test_a_cure_can_be_pasted_where_the_folder_has_a_space(tmp_path):
    (check,) = check_service(make_site(tmp_path / "a site"), None, False)
    assert check.cure.endswith(f"--site '{tmp_path}/a site'")


def test_a_broker_that_keeps_retained_messages_from_wildcards_is_named(site, stack, monkeypatch):
    usual = embedded.Broker._publish_retained_messages_for_subscription

    async def as_rabbitmq(broker, subscription, session):
        if "#" not in subscription[0]:
            await usual(broker, subscription, session)

    monkeypatch.setattr(embedded.Broker, usual.__name__, as_rabbitmq)
    address = stack.enter_context(closing(embedded.EmbeddedBroker())).address
    check = check_retention(site, address, 2)
    assert (check.verdict, "to wildcard subscriptions" in check.detail) == ("broken", True)


def test_a_mosquitto_that_is_set_up_wrongly_is_named(mosquitto, tmp_path):
    site, rights = make_site(tmp_path), tmp_path / "acl"
    address = mosquitto("allow_anonymous true\nretain_available false").address
    assert check_delivery(site, address, 20).verdict == "ok"
    assert "refuses retained messages" in check_retention(site, address, 20).detail
    assert "admits anyone" in next(check_accounts(site, address, 20)).detail

    rights.write_text("topic read #\n")
    address = mosquitto(f"allow_anonymous true\nacl_file {rights}").address
    assert "does not deliver" in check_delivery(site, address, 0.5).detail

    port, out = free_port(), tmp_path / "broker"
    section = (
        f'[broker]\nurl = "mqtt://127.0.0.1:{port}"\nusername = "a"\naccount_per_board = true\n'
    )
    make_site(tmp_path, SITE + section)
    adrs("broker", "--site", tmp_path, "--out", out)
    rights.write_text("pattern readwrite #\n")
    address = mosquitto(f"password_file {out / 'passwords'}\nacl_file {rights}").address
    section = section.replace(str(port), str(address.port))
    site = make_site(tmp_path, SITE + section)
    assert "may write outside" in next(check_accounts(site, site.broker(), 20)).detail
    site = make_site(tmp_path, SITE + board("", "annex") + section)
    assert next(check_accounts(site, site.broker(), 20)).detail.endswith("these boards: annex")
    (tmp_path / "secrets/broker-password").write_text("wrong")
    assert "broker-password" in check_delivery(site, site.broker(), 20).cure


def test_without_a_gateway_each_source_is_read_once_and_no_alert_fetched(tmp_path, agency, stack):
    web, feed = agency(), stack.enter_context(WolfxFeed())
    web.pages["/good"], web.pages["/page"] = atom(link(web.url("/alert"))), "<html>Sign in</html>"
    sections = (
        source("good", web.url("/good")),
        source("page", web.url("/page")),
        source("down", f"http://127.0.0.1:{free_port()}/"),
        source("keyless", web.url("/good"), 'secret = "absent"'),
        source("wolfx", feed.url, 'service = "wolfx"'),
        source("paid", web.url("/v2/socket"), 'service = "dmdata"\nsecret = "radio-key"'),
    )
    checks = read_sources(make_site(tmp_path, SITE + "".join(sections)), 20)
    assert {check.name: check.verdict for check in checks} == {
        **{"good": "ok", "wolfx": "ok", "paid": "untested"},
        **{"page": "broken", "down": "broken", "keyless": "broken"},
    }
    assert sorted(path for path, _ in web.requests) == ["/good", "/page"]


def test_a_site_that_has_never_heard_a_gateway_is_not_ok(run, agency, webhook):
    web = agency()
    live = run(SITE + source("feed", web.url("/feed")))
    flags = "--site", live.site.folder, "--broker", live.building.broker.url
    (hall,) = adrs_json("status", *flags, status=1)
    assert list(hall["problems"]) == ["gateway"]
    assert "no gateway has ever been heard" in hall["problems"]["gateway"]

    notices = Notices(live.site, webhook.url("/hook"), 180)
    monitor = Monitor(live.site, live.building.broker, None, print)
    boards, now = monitor.once(), time.time()
    notices.bring_up_to_date(boards, None, now - 180)
    assert webhook.notices == []
    notices.bring_up_to_date(boards, None, now)
    assert webhook.notices == [("hall", "gateway", False)]

    adrs("gateway", *flags, "--once", status=1)
    assert "none of the gateway's sources" in monitor.once()[0].problems(now)["gateway"]
    web.pages["/feed"] = atom()
    adrs("gateway", *flags, "--once")
    assert monitor.once()[0].problems(now) == {}


@pytest.mark.builds("full")
def test_each_fault_of_a_board_is_named_and_printed(run, browser, tmp_path):
    sensors = 'height_m = 1\naccelerometer = "lsm6dso"\n'
    far = board("", "tower", psram=False).replace("floor = 1", "floor = 90\nheight_m = 300")
    head = HEAD.replace("[site]", '[site]\nname = "<b>School</b>"')
    live = run(head + RULES + board() + sensors + far, start=False)
    live.building.time.offset_s = 100
    live.board.sensor.plugged = False
    accelerometer = live.building.ground.sensors["hall"]
    accelerometer.plugged = False
    accelerometer.apply()
    live.building.start()
    url = live.building.broker.url
    monitor = Monitor(live.site, live.building.broker, None, print)
    eventually(lambda: {"barometer", "accelerometer"} <= {*monitor.once()[0].problems(0)})
    checks = examine(tmp_path, url)
    broken, warned = with_verdict(checks, "broken"), with_verdict(checks, "warning")
    assert {t for t in broken if "board" in t} == {
        "board hall, accelerometer",
        "board hall, barometer",
    }
    assert "s ahead of this computer's" in warned["board tower, clock"]
    assert "frozen image" in warned["board tower, image"]
    assert "board hall, image" not in warned
    assert "hears no other board" in warned["board tower, neighbours"]

    page = browser.new_page()
    page.set_content(commissioning_report(live.site, checks))
    assert page.inner_text("h1") == "Commissioning report for <b>School</b>"
    assert "board hall" in page.inner_text("#summary.failed")
    assert page.locator("#checks .broken .cure").count() == len(broken)
    assert page.locator("#outputs tbody tr").count() == 3

    (tmp_path / "secrets" / SIGNING_KEY).unlink()
    checks = examine(tmp_path, url)
    assert "site, keys" in with_verdict(checks, "broken")
    assert "board hall, test alert" in with_verdict(checks, "untested")
    live.site.secrets.create_missing()
    refused = with_verdict(examine(tmp_path, url), "broken")["board hall, test alert"]
    assert "it refused the alert" in refused


@pytest.mark.parametrize("text", ["[site", SITE.replace("24.0", "240")], ids=["toml", "value"])
def test_a_site_file_that_cannot_be_read_is_the_broken_link(text, tmp_path):
    (tmp_path / "site.toml").write_text(text)
    (result,) = adrs_json("doctor", "--site", tmp_path, status=1)
    assert (result["ok"], result["checks"][0]["link"]) == (False, "site")
    assert "site.toml" in result["error"]
