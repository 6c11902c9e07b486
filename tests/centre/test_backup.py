"""Backups, restoring them into either kind of database, and the released database's migration."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from adrs.centre.store.backup import back_up, restore
from adrs.centre.store.database import Database
from adrs.errors import AdrsError
from tests.release.releases import RELEASES
from tests.support.centres import Log
from tests.support.command import adrs
from tests.support.sites import make_site

RELEASED = RELEASES[0].with_name("04fd6fb") / "centre-sqlite/centre.sqlite"


def test_a_backup_of_a_running_centre_restores_into_either_kind(serve, database, tmp_path):
    site, backup = make_site(tmp_path), tmp_path / "backup.sqlite"
    served = serve(site=site, database=database)
    log = Log(served.centre)
    for name in "aab":
        log.post("trapped", case=name, text="救命\0", ago_s=9)
    log.forward()
    served.admin.ask("cases/1/notes", {"text": "Hold on"})
    served.admin.ask("cases/1/merge", {"cases": [3]})
    served.volunteer()
    backup.write_bytes(served.admin.get("backup").content)
    then = served.admin.cases(), served.admin.ask("volunteers")
    served.admin.ask("reports", {"text": "Later"})
    served.close()
    with closing(Database(database or tmp_path / "centre.sqlite")) as target:
        with pytest.raises(AdrsError, match=r"holds 4 reports, 1 volunteer, .*--replace"):
            restore(target, backup, False)
        assert restore(target, backup, True) == {"reports": 3, "volunteers": 1, "drivers": 0}
    served = serve(site=site, database=database)
    assert (served.admin.cases(), served.admin.ask("volunteers")) == then
    assert served.admin.ask("reports", {"text": "Again"})["number"] == 4


def test_the_command_restores_a_released_database_and_its_reports_become_cases(serve, tmp_path):
    site, old = make_site(tmp_path), shutil.copy(RELEASED, tmp_path / "old.sqlite")
    with closing(sqlite3.connect(old)) as connection, connection:
        typed = "floor = NULL, floor_label = '５Ｆ', floor_source = 'sender'"
        connection.execute(f"UPDATE reports SET {typed} WHERE id = 'unstated'")
        entry = "0" * 26 + '{"time":1797730200}'
        connection.execute("UPDATE notes SET entry = ? WHERE text = 'Sending a team'", [entry])
    before = old.read_bytes()
    adrs("centre", "--site", tmp_path, "--restore", old)
    adrs("centre", "--site", tmp_path, "--backup", tmp_path / "new.sqlite")
    assert (old.read_bytes(), (tmp_path / "new.sqlite").stat().st_mode & 0o077) == (before, 0)
    admin = serve(site=site, database=f"sqlite:///{tmp_path}/new.sqlite").admin
    cases = {case["messages"][0]["id"]: case for case in admin.cases()}
    assert [len(case["messages"]) for case in cases.values()] == [1] * 13
    assert (cases["trapped"]["state"], cases["trapped"]["people"]) == ("coming", 3)
    assert (cases["unstated"]["floor"], cases["unstated"]["floor_text"]) == (5, "５Ｆ")
    assert (cases["injured"]["kind"], cases["injured"]["unmatched"]) == ("rescued", True)
    assert [note["time"] for note in admin.ask("cases/13")["notes"]] == [1797730200]
    assert [case["number"] for case in admin.cases(words="DESK")] == [1]


def test_what_is_no_backup_is_refused_and_nothing_is_overwritten(tmp_path):
    with closing(Database(tmp_path / "centre.sqlite")) as database:
        back_up(database, good := tmp_path / "good")
        with pytest.raises(AdrsError, match="is there already"):
            back_up(database, good)
        (tmp_path / "empty").touch()
        (tmp_path / "cut").write_bytes(good.read_bytes()[:20_000])
        (tmp_path / "flipped").write_bytes(good.read_bytes().replace(b"CREATE", b"CREAT\xfd"))
        for name, change in [
            ("other", "DROP TABLE reports"),
            ("partial", "DROP TABLE notes"),
            ("garbled", "INSERT INTO preferences VALUES ('scores', '{')"),
            ("newer", "UPDATE alembic_version SET version_num = '99'"),
        ]:
            with closing(sqlite3.connect(shutil.copy(good, tmp_path / name))) as copy, copy:
                copy.execute(change)
        for name, cause in [
            ("empty", "not a backup"),
            ("cut", "damaged"),
            ("flipped", "damaged"),
            ("other", "not a backup"),
            ("partial", "damaged"),
            ("garbled", "damaged"),
            ("newer", "from a newer ADRS"),
        ]:
            with pytest.raises(AdrsError, match=f"{name} is {cause}"):
                restore(database, tmp_path / name, True)
