"""What the gateway has seen, still has to do, and has left with the brokers."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from adrs.errors import AdrsError

FORMAT = 1
_SEEN_FOR_S = 30 * 86400
_TABLES = """
CREATE TABLE IF NOT EXISTS channel (id TEXT PRIMARY KEY, first_ran REAL);
CREATE TABLE IF NOT EXISTS seen (channel TEXT, key TEXT, at REAL, PRIMARY KEY (channel, key));
CREATE TABLE IF NOT EXISTS pending (
    channel TEXT, key TEXT, at REAL, document BLOB, PRIMARY KEY (channel, key));
CREATE TABLE IF NOT EXISTS held (
    site TEXT, topic TEXT, until INTEGER, entry TEXT, PRIMARY KEY (site, topic));
"""


class Held(NamedTuple):
    """An alert that a site's boards may have, and that its broker may retain."""

    site: str
    topic: str
    until: int
    entry: dict[str, Any]  # as `Judge.ends` needs it


class Memory:
    """A write that fails is only noted in `trouble`: a full disk must not stop an alert."""

    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        self.trouble: str | None = None
        try:
            self._database = sqlite3.connect(path, timeout=0.5, check_same_thread=False)
            self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
            if self._database.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise AdrsError(f"{path} is from a newer ADRS")
            # It then survives a crash without waiting for the disk in front of each alert.
            self._database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                f"{_TABLES} PRAGMA user_version = {FORMAT};"
            )
        except sqlite3.Error as error:
            if "locked" in str(error):
                raise AdrsError(f"a gateway is using {path}. Give each its own --state.") from error
            raise AdrsError(f"{path} cannot be used: {error}. Move it away.") from error

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _write(self, statement: str, rows: Iterable[tuple[Any, ...]]) -> None:
        try:
            with self._lock, self._database:
                self._database.executemany(statement, rows)
        except sqlite3.Error as error:
            self.trouble = str(error)

    def _read(self, statement: str, *values: Any) -> list[Any]:
        try:
            with self._lock:
                return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            self.trouble = str(error)
            return []

    def runs(self, channel: str) -> dict[str, float]:
        """When it first ran under each of its settings. A channel is named `source/settings`."""
        now = time.time()
        self._write("INSERT OR IGNORE INTO channel VALUES (?, ?)", [(channel, now)])
        source = channel.partition("/")[0] + "/%"
        rows = self._read("SELECT id, first_ran FROM channel WHERE id LIKE ?", source)
        return {channel: now} | {name: min(now, first_ran) for name, first_ran in rows}

    def is_new(self, channel: str, key: str) -> bool:
        return not self._read("SELECT 1 FROM seen WHERE channel = ? AND key = ?", channel, key)

    def mark_seen(self, channel: str, key: str) -> None:
        self._write("INSERT OR REPLACE INTO seen VALUES (?, ?, ?)", [(channel, key, time.time())])

    def begin(self, channel: str, key: str, document: bytes, since: float) -> None:
        row = channel, key, since, document
        self._write("INSERT OR IGNORE INTO pending VALUES (?, ?, ?, ?)", [row])
        self.mark_seen(channel, key)

    def finish(self, channel: str, key: str) -> None:
        self._write("DELETE FROM pending WHERE channel = ? AND key = ?", [(channel, key)])

    def pending(self, channel: str) -> list[tuple[str, bytes, float]]:
        return self._read("SELECT key, document, at FROM pending WHERE channel = ?", channel)

    def held(self) -> list[Held]:
        rows = self._read("SELECT site, topic, until, entry FROM held")
        return [Held(site, topic, until, json.loads(entry)) for site, topic, until, entry in rows]

    def hold(self, rows: Iterable[Held]) -> None:
        values = [(*row[:3], json.dumps(row.entry)) for row in rows]
        self._write("INSERT OR REPLACE INTO held VALUES (?, ?, ?, ?)", values)

    def release(self, row: Held) -> None:
        self._write("DELETE FROM held WHERE site = ? AND topic = ?", [row[:2]])

    def forget_old(self) -> None:
        for table in ("seen", "pending"):
            self._write(f"DELETE FROM {table} WHERE at < ?", [(time.time() - _SEEN_FOR_S,)])
