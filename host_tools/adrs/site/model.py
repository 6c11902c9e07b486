"""The shape of site.toml. A field's description completes the sentence "Write ..."."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

_ID = "up to 32 letters, digits, - or _"
_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]*$"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _folded(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _capitalised(value: Any) -> Any:
    return value.capitalize() if isinstance(value, str) else value


def _part_name(value: Any) -> Any:
    """Its maker writes MPU-6050."""
    return value.lower().replace("-", "") if isinstance(value, str) else value


def _hidden_unless_a_name(value: Any) -> Any:
    """A password that was pasted in place of its file's name must not be repeated in the error."""
    is_name = isinstance(value, str) and len(value) <= 32 and re.fullmatch(_ID_PATTERN, value)
    return value if is_name else "(not shown)"


Id = Annotated[str, StringConstraints(pattern=_ID_PATTERN, max_length=32)]
SecretFile = Annotated[Id, BeforeValidator(_hidden_unless_a_name)]
Text = Annotated[str, StringConstraints(min_length=1, max_length=120)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Argument = Annotated[str, StringConstraints(pattern=r"^[^\x00]*$", max_length=4096)]
Word = Annotated[Text, BeforeValidator(_folded)]
Severity = Annotated[
    Literal["Minor", "Moderate", "Severe", "Extreme"], BeforeValidator(_capitalised)
]
Certainty = Annotated[Literal["Possible", "Likely", "Observed"], BeforeValidator(_capitalised)]
Urgency = Annotated[
    Literal["Immediate", "Expected", "Future", "Past", "Unknown"], BeforeValidator(_capitalised)
]
Accelerometer = Annotated[Literal["adxl355", "lsm6dso", "mpu6050"], BeforeValidator(_part_name)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Building(Table):
    id: Id = Field(description=f'{_ID}, such as "north-school"')
    name: Text | None = Field(None, description="the building's name in quotes")
    latitude: float = Field(ge=-90, le=90, description="degrees north, from -90 to 90")
    longitude: float = Field(ge=-180, le=180, description="degrees east, from -180 to 180")
    languages: Texts = Field(["en"], max_length=8, description='a list such as ["zh-TW", "en"]')
    geocodes: dict[Text, Texts] = Field(
        {}, description='codes in quotes under their names, such as { UGC = ["CAZ006"] }'
    )
    intensity_scale: Annotated[Literal["jma", "cwa", "mmi"] | None, BeforeValidator(_folded)] = (
        Field(None, description='"jma", "cwa" or "mmi"')
    )
    amplification: float = Field(1, ge=0.1, le=10, description="a factor from 0.1 to 10")


class Alerts(Table):
    senders: Texts = Field(
        min_length=1, max_length=32, description='up to 32 CAP senders in a list, or ["*"] for any'
    )
    area: Annotated[Literal["union", "shape"], BeforeValidator(_folded)] = Field(
        "union", description='"union" or "shape"'
    )
    words: dict[Word, Annotated[Texts, Field(max_length=32)]] = Field(
        {}, description='up to 32 words under each name, such as { flood = ["llifogydd"] }'
    )
    require_signature: bool = Field(True, description="true or false")
    default_lifetime_minutes: int = Field(
        180, ge=1, le=10080, description="whole minutes, from 1 to 10080"
    )


class Wifi(Table):
    ssid: str = Field(min_length=1, max_length=32, description="the network's name in quotes")


class Hotspot(Table):
    name: str = Field(
        "SOS Emergency", min_length=1, max_length=24, description="a short name in quotes"
    )
    address: str = Field(
        "192.0.2.1",
        pattern=r"^((25[0-5]|2[0-4][0-9]|1?[0-9]?[0-9])\.){3}1$",
        description='an IPv4 address that ends in .1, such as "192.0.2.1"',
    )
    channel: int = Field(1, ge=1, le=13, description="the router's channel, from 1 to 13")


class BrokerSettings(Table):
    url: str | None = Field(None, description='an address such as "mqtts://broker.example.org"')
    username: Text | None = Field(None, description="the user name in quotes")
    ca: str | None = Field(None, description="the path of a PEM file, relative to this one")
    account_per_board: bool = Field(False, description="true or false")
    keepalive_s: int = Field(10, ge=2, le=300, description="whole seconds, from 2 to 300")


class Time(Table):
    ntp: str = Field(
        "pool.ntp.org",
        pattern=r"^([A-Za-z0-9-]{1,63}\.?){1,8}$",
        description="a host name or IPv4 address in quotes",
    )


class Rule(Table):
    name: Text | None = Field(None, description="a short name in quotes")
    hazard: Word | None = Field(None, description='a hazard such as "earthquake"')
    event: Annotated[list[Text] | None, BeforeValidator(_listed)] = Field(
        None, min_length=1, max_length=16, description='up to 16 names, such as ["Tornado Warning"]'
    )
    min_certainty: Certainty | None = Field(None, description='"Possible", "Likely" or "Observed"')
    max_lead_minutes: int | None = Field(
        None, ge=0, le=10080, description="whole minutes, from 0 to 10080"
    )
    min_severity: Severity | None = Field(
        None, description='"Minor", "Moderate", "Severe" or "Extreme"'
    )
    urgency: Annotated[list[Urgency] | None, BeforeValidator(_listed)] = Field(
        None,
        min_length=1,
        max_length=5,
        description='a list from "Immediate", "Expected", "Future", "Past" and "Unknown"',
    )
    min_magnitude: float | None = Field(None, ge=0, le=10, description="a number from 0 to 10")
    min_intensity: float | None = Field(
        None, ge=0, le=12, description="a number from 0 to 12; 5弱 is 5 and 5強 is 5.5"
    )
    min_expected_intensity: float | None = Field(
        None, ge=0, le=12, description="a number from 0 to 12; JMA's class 4 begins at 3.5"
    )
    min_felt_intensity: float | None = Field(
        None, ge=2.5, le=7, description="JMA's intensity, from 2.5 to 7; 5.0 suits gas and power"
    )
    max_distance_km: float | None = Field(
        None, gt=0, le=20100, description="kilometres, above 0 and up to 20100"
    )
    set: dict[Word, Word] = Field(
        min_length=1, description='a state for each kind, such as { gas = "closed" }'
    )


class Feedback(Table):
    pin: int = Field(description="a GPIO number")
    active_low: bool = Field(True, description="true or false")
    within_s: float = Field(5, gt=0, le=600, description="seconds, above 0 and up to 600")


class Output(Table):
    name: Text = Field(description='a name in quotes, such as "gas-main"')
    kind: Word = Field(description='a kind such as "door" or "gas"')
    relay: int | None = Field(None, description="the relay's number on the board, from 1")
    pin: int | None = Field(None, description="a GPIO number")
    active_low: bool | None = Field(None, description="true or false")
    fail_safe: bool = Field(False, description="true or false")
    normal: Word | None = Field(None, description='"open" or "closed"')
    delay_s: float = Field(0, ge=0, le=600, description="seconds, from 0 to 600")
    pulse_s: float | None = Field(None, ge=0.05, le=60, description="seconds, from 0.05 to 60")
    feedback: Feedback | None = Field(None, description="a table such as { pin = 21 }")


class Battery(Table):
    pin: int = Field(description="the GPIO number that the voltage divider is on")
    capacity_wh: float = Field(gt=0, le=10_000, description="watt-hours, above 0 and up to 10000")
    chemistry: Annotated[Literal["li-ion", "lifepo4", "lead-acid"], BeforeValidator(_folded)] = (
        Field("li-ion", description='"li-ion", "lifepo4" or "lead-acid"')
    )
    cells: int = Field(1, ge=1, le=24, description="the number of cells in series, from 1 to 24")
    divider: float = Field(2, ge=1, le=100, description="battery volts per pin volt, from 1 to 100")
    mains_pin: int | None = Field(None, description="a GPIO number that is high while mains is on")


class I2cPins(Table):
    sda: int = Field(description="a GPIO number")
    scl: int = Field(description="a GPIO number")


class Floor(Table):
    number: int = Field(ge=-50, le=300, description="a whole number, negative below ground")
    label: str | None = Field(
        None, pattern=r"^\S(.{0,14}\S)?$", description='up to 16 characters, such as "B1"'
    )
    height_m: float = Field(ge=-500, le=2000, description="metres from the ground to its surface")


class Pressure(Table):
    every_s: int = Field(5, ge=1, le=30, description="whole seconds, from 1 to 30")


class Shaking(Table):
    agree: int | None = Field(None, ge=1, le=12, description="a number of boards, from 1 to 12")
    act_alone: bool = Field(True, description="true or false")


class Board(Table):
    id: Id = Field(description=f'{_ID}, such as "lobby"')
    profile: Text = Field(description='a profile such as "esp32-wrover-devkit"')
    floor: int = Field(ge=-50, le=300, description="a whole number, negative below ground")
    place: Text | None = Field(None, description="where the board is, in quotes")
    height_m: float | None = Field(None, ge=-500, le=2000, description="metres above the ground")
    barometer: bool | None = Field(None, description="true or false")
    barometer_pins: I2cPins | None = Field(
        None, description="a table such as { sda = 21, scl = 22 }"
    )
    accelerometer: Accelerometer | None = Field(
        None, description='"adxl355", "lsm6dso" or "mpu6050"'
    )
    accelerometer_pins: I2cPins | None = Field(
        None, description="a table such as { sda = 21, scl = 22 }"
    )
    follow_shaking: bool = Field(False, description="true or false")
    psram: bool = Field(False, description="true or false")
    button: bool = Field(True, description="true or false")
    button_pin: int | None = Field(None, description="a GPIO number")
    battery: Battery | None = Field(
        None, description="a table such as { pin = 35, capacity_wh = 9 }"
    )
    outputs: list[Output] = Field(
        [],
        max_length=16,
        description='a list of up to 16, such as [{ name = "exit", kind = "door", relay = 1 }]',
    )


class AgentSettings(Table):
    command: list[Argument] = Field(
        min_length=1,
        max_length=64,
        description='the program and its arguments in a list, such as ["systemctl", "hibernate"]',
    )
    when: dict[Word, Word] = Field(
        {"power": "off"},
        min_length=1,
        description='states that rules set, such as { power = "off" }',
    )
    max_age_s: int = Field(120, ge=5, le=3600, description="whole seconds, from 5 to 3600")


class CrossCheck(Table):
    when: Literal["before", "after"] = Field(description='"before" or "after"')
    url: str = Field(max_length=2048, description="the issuer's own feed, in quotes")
    ca: Text | None = Field(None, description="the path of a PEM file, relative to this one")
    grace_s: float = Field(60, ge=0, le=3000, description="seconds, from 0 to 3000")
    gap_s: float = Field(0, ge=0, le=600, description="seconds, from 0 to 600")


class OAuth(Table):
    token_url: str = Field(max_length=2048, description="the provider's token address, in quotes")
    client_id: str = Field(
        min_length=1, max_length=256, description="the application's ID, in quotes"
    )
    client_secret: SecretFile | None = Field(None, description="the name of a file in secrets/")
    refresh_token: SecretFile | None = Field(None, description="the name of a file in secrets/")
    scope: str | None = Field(
        None, max_length=2048, description="the scopes, in one pair of quotes"
    )
    ca: Text | None = Field(None, description="the path of a PEM file, relative to this one")


class Source(Table):
    name: Id = Field(description=f'{_ID}, such as "nws"')
    url: str = Field(max_length=2048, description='an address such as "https://example.org/feed"')
    secret: SecretFile | None = Field(None, description="the name of a file in secrets/")
    every_s: float = Field(10, ge=0.2, le=86400, description="seconds, from 0.2 to 86400")
    timeout_s: float = Field(20, ge=0.2, le=300, description="seconds, from 0.2 to 300")
    silent_after_s: float = Field(150, ge=1, le=86400, description="seconds, from 1 to 86400")
    hosts: Texts = Field([], max_length=32, description='a list such as ["cap.example.org"]')
    ca: Text | None = Field(None, description="the path of a PEM file, relative to this one")
    senders: Texts = Field([], max_length=256, description="up to 256 CAP senders in a list")
    certificates: Texts = Field([], max_length=16, description="up to 16 paths of PEM files")
    allow_sha1: bool = Field(False, description="true or false")
    cross_check: CrossCheck | None = Field(
        None, description='a table such as { when = "after", url = "https://example.org/feed" }'
    )
    gap_s: float = Field(0, ge=0, le=600, description="seconds, from 0 to 600")
    archive: str | None = Field(
        None,
        max_length=2048,
        description='an address such as "https://example.org/{date}/{sent}I{identifier}.xml"',
    )
    oauth: OAuth | None = Field(None, description="a table with token_url and client_id")
    service: Word | None = Field(None, description='an early-warning service, such as "wolfx"')
    topics: Texts = Field([], max_length=8, description='up to 8, such as ["eew.forecast"]')
    one_station: bool = Field(False, description="true or false")
    max_age_s: float = Field(60, ge=5, le=300, description="seconds, from 5 to 300")


class SourcesFile(Table):
    format: Literal[1] = Field(1, description="1, or upgrade ADRS to read this file")
    source: list[Source] = Field([], max_length=64, description="up to 64 [[source]] sections")


class SiteFile(SourcesFile):
    site: Building = Field(description="a [site] section with id, latitude and longitude")
    alerts: Alerts = Field(description="an [alerts] section with senders")
    wifi: Wifi | None = Field(None, description="a [wifi] section with ssid")
    hotspot: Hotspot = Field(Hotspot(), description="a [hotspot] section")
    broker: BrokerSettings = Field(BrokerSettings(), description="a [broker] section")
    time: Time = Field(Time(), description="a [time] section")
    pressure: Pressure = Field(Pressure(), description="a [pressure] section")
    shaking: Shaking = Field(Shaking(), description="a [shaking] section")
    floor: list[Floor] = Field([], max_length=200, description="up to 200 [[floor]] sections")
    agent: AgentSettings | None = Field(None, description="an [agent] section with command")
    rule: list[Rule] = Field([], max_length=32, description="up to 32 [[rule]] sections")
    board: list[Board] = Field([], max_length=250, description="up to 250 [[board]] sections")

    @property
    def alert_rules(self) -> list[Rule]:
        """Those that alerts are judged by. A judge's positions count these."""
        return [rule for rule in self.rule if rule.min_felt_intensity is None]
