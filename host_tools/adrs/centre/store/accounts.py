"""Who may see and do what."""

import hashlib
import hmac
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from sqlalchemy import Connection, select

from adrs.centre.errors import Refusal
from adrs.centre.store.database import Database
from adrs.centre.store.schema import sessions, users
from adrs.site.folder import Site
from adrs.site.secrets import RESPONDER_TOKEN

Role = Literal[
    "viewer", "responder", "dispatcher", "admin"
]  # each may do all that those before may
ROLES: tuple[Role, ...] = get_args(Role)
ADMIN = "admin"
SESSION_S = 7 * 86400


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    sites: frozenset[str] | None = None  # a responder token opens only the sites that have it

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def sees(self, site: str) -> bool:
        return self.sites is None or not site or site in self.sites


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def new_token() -> str:
    return secrets.token_urlsafe(18)


def _password_hash(password: str, salt: str = "") -> str:
    salt = salt or secrets.token_hex(16)
    digest = hashlib.scrypt(password.encode(), salt=salt.encode(), n=1 << 14, r=8, p=5)
    return f"scrypt1${salt}${digest.hex()}"


class Accounts:
    def __init__(self, database: Database, sites: Iterable[Site]) -> None:
        self._database = database
        self._site_tokens: dict[str, set[str]] = defaultdict(set)
        for site in sites:
            self._site_tokens[token_hash(site.secrets.required(RESPONDER_TOKEN))].add(site.id)

    def _responder(self, digest: str) -> Caller | None:
        sites = self._site_tokens.get(digest)
        return Caller("responder", "responder", frozenset(sites)) if sites else None

    def identify(self, token: str) -> Caller | None:
        """From a responder token or a session's."""
        digest = token_hash(token)
        if responder := self._responder(digest):
            return responder
        query = select(sessions, users.c.role).outerjoin(users, users.c.name == sessions.c.name)
        query = query.where(sessions.c.token_hash == digest, sessions.c.expires > time.time())
        with self._database.reading() as connection:
            row = connection.execute(query).first()
        if row and row.role:
            return Caller(row.name, row.role)
        return self._responder(row.site_token_hash) if row else None

    def sign_in(self, name: str, password: str) -> str | None:
        """A session's token. A responder token serves as the password, with any name."""
        holder: dict[str, str] = {"site_token_hash": token_hash(password.strip())}
        if not self._responder(holder["site_token_hash"]):
            holder = {"name": name.strip().lower()}
            with self._database.reading() as connection:
                query = select(users.c.password_hash).where(users.c.name == holder["name"])
                stored = connection.scalar(query) or "$none$"  # takes as long as a known name
            if not hmac.compare_digest(stored, _password_hash(password, stored.split("$")[1])):
                return None
        token, now = new_token(), time.time()
        with self._database.writing() as connection:
            connection.execute(sessions.delete().where(sessions.c.expires < now))
            row = {"token_hash": token_hash(token), "expires": now + SESSION_S, **holder}
            connection.execute(sessions.insert(), row)
        return token

    def sign_out(self, token: str) -> None:
        with self._database.writing() as connection:
            connection.execute(sessions.delete().where(sessions.c.token_hash == token_hash(token)))

    def listed(self) -> list[dict[str, str]]:
        with self._database.reading() as connection:
            rows = connection.execute(select(users.c.name, users.c.role).order_by(users.c.name))
            return [row._asdict() for row in rows]

    def put(self, name: str, role: Role, password: str | None) -> None:
        """A new password ends the account's sessions."""
        values = {"role": role} | ({"password_hash": _password_hash(password)} if password else {})
        with self._database.writing("accounts") as connection:
            if not connection.execute(users.update().where(users.c.name == name), values).rowcount:
                if not password:
                    raise Refusal(400, "a new account needs a password")
                connection.execute(users.insert(), {"name": name, **values})
            if password:
                connection.execute(sessions.delete().where(sessions.c.name == name))
            _keep_an_admin(connection)

    def remove(self, name: str) -> None:
        with self._database.writing("accounts") as connection:
            connection.execute(users.delete().where(users.c.name == name))
            connection.execute(sessions.delete().where(sessions.c.name == name))
            _keep_an_admin(connection)


def _keep_an_admin(connection: Connection) -> None:
    if not connection.scalar(select(users.c.name).where(users.c.role == "admin")):
        raise Refusal(409, "one administrator has to remain")
