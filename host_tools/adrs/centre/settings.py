"""The shape of centre.toml, which a centre can do without."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from adrs.errors import AdrsError
from adrs.site.folder import load_table
from adrs.site.model import Table, Text
from adrs.site.problems import Problem, shown
from adrs.site.secrets import Secrets

FILE_NAME = "centre.toml"

_HOST_AND_PATH = r"[\w.:\[\]-]+(/\S*)?$"
Address = Annotated[str, StringConstraints(pattern=rf"^https?://{_HOST_AND_PATH}", max_length=500)]
# Many tile servers publish their address with Leaflet's {s}, for any of several hosts.
_Tiles = Annotated[
    str, StringConstraints(pattern=rf"^https?://(\{{s\}}\.)?{_HOST_AND_PATH}", max_length=500)
]
File = Annotated[str, StringConstraints(pattern=r"^[^\x00]+$", max_length=1000)]
Number = Annotated[str, StringConstraints(pattern=r"^\+?[0-9]{3,15}$")]
Mapped = Literal["location", "category", "status", "floor", "people", "building", "name", "contact"]
_E164 = re.compile(r"\+[1-9][0-9]{6,14}")
_LONGEST_SHORT_CODE = 6
_PATH = "a path in quotes, relative to this file"


class Map(Table):
    tiles: _Tiles | None = Field(
        None, description='an address such as "https://tiles.example/{z}/{x}/{y}.png"'
    )
    attribution: Text | None = Field(None, description="the credit that the tiles ask for")
    cell_m: int = Field(500, ge=50, le=20_000, description="whole metres, from 50 to 20000")
    districts: File | None = Field(None, description=_PATH)
    roads: File | None = Field(None, description=_PATH)
    signals: File | None = Field(None, description=_PATH)


class Ushahidi(Table):
    url: Address = Field(description='the address of its API, such as "https://api.example.org"')
    survey: int = Field(ge=1, description="the survey's number")
    username: Text = Field(description="the account's e-mail address in quotes")
    client_id: Text = Field("ushahidiui", description="the OAuth client's id in quotes")
    fields: dict[Mapped, Text] = Field(
        {},
        description="a survey field's label for any of location, category, status, floor, people, "
        "building, name and contact",
    )


class Sms(Table):
    url: Address | None = Field(None, description="the address of a Twilio-compatible API")
    account: Annotated[str, StringConstraints(pattern=r"^\w{1,64}$")] | None = Field(
        None, description="the account's id in quotes"
    )
    sender: Text | None = Field(None, description="the number that texts come from, in quotes")
    emergency_numbers: list[Number] = Field(
        [], max_length=8, description='up to 8 numbers, as + and digits, such as ["+12025550100"]'
    )


class CentreFile(Table):
    format: Literal[1] = Field(1, description="1, or upgrade ADRS to read this file")
    name: Text = Field("Command centre", description="a name in quotes")
    public_url: Address | None = Field(
        None, description='the address that phones reach it at, such as "https://centre.example"'
    )
    witnesses: bool = Field(True, description="true or false")
    map: Map = Field(Map(), description="a [map] section")
    ushahidi: Ushahidi | None = Field(None, description="an [ushahidi] section")
    sms: Sms = Field(Sms(), description="an [sms] section")


@dataclass(frozen=True)
class Settings:
    folder: Path
    file: CentreFile

    def warnings(self) -> list[str]:
        """Not errors, since a centre has to start, and a local modem can text such numbers."""
        return [f"{self.folder / FILE_NAME}: {each}" for each in _doubtful_numbers(self.file.sms)]

    def secret(self, name: str) -> str | None:
        return (Secrets(self.folder).optional(name) or "").strip() or None

    def required_secret(self, name: str) -> str:
        if secret := self.secret(name):
            return secret
        raise AdrsError(f"{Secrets(self.folder).folder / name} is missing or empty")


def _errors(file: CentreFile) -> Iterator[Problem]:
    for key in ("account", "sender") if file.sms.url else ():
        if not getattr(file.sms, key):
            yield Problem(("sms", key), "missing", "With a url, give both account and sender.")


def _doubtful_numbers(sms: Sms) -> Iterator[Problem]:
    in_full = "with + and the country's code, and without spaces"
    for place, number in enumerate(sms.emergency_numbers):
        if _E164.fullmatch(number):
            continue
        is_short = len(number.lstrip("+")) <= _LONGEST_SHORT_CODE
        kind = "a short code" if is_short else "not an international number"
        yield Problem(
            ("sms", "emergency_numbers", place),
            f"{shown(number)} is {kind}, which Twilio and most other providers cannot text",
            f"Agree on a full number with the emergency service, and write it {in_full}.",
        )
    # A sender may also be a name, or a short code of one's own.
    digits = re.sub(r"[\s().+-]", "", sms.sender or "")
    is_number = digits.isdecimal() and len(digits) > _LONGEST_SHORT_CODE
    if is_number and not _E164.fullmatch(sms.sender or ""):
        cause = f"{shown(sms.sender)} is not an international number"
        yield Problem(("sms", "sender"), cause, f"Write it {in_full}.")


def load_settings(folder: Path) -> Settings:
    path = folder / FILE_NAME
    return Settings(
        folder, load_table(path, CentreFile, _errors) if path.exists() else CentreFile()
    )
