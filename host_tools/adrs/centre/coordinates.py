"""A position as people paste it: decimal degrees, degrees and minutes, or a map's link."""

import re
import unicodedata
from urllib.parse import unquote_plus

from adrs.centre.planning.earth import Point

HOW_TO_WRITE = "write the position as latitude, longitude, such as 23.977, 121.604"

_LONGEST = 1000
_SIGNED = r"(-?\d+(?:\.\d+)?)"
# Where a link may hold an address instead, whole numbers are its own: "12, 3rd Avenue".
_SEARCHED = r"(-?\d+\.\d+), *(-?\d+\.\d+)"
# A pin comes before the middle of the view, which a link often gives too.
_IN_A_LINK = [
    re.compile(pattern)
    for pattern in (
        rf"!3d{_SIGNED}!4d{_SIGNED}",
        rf"[?&]mlat={_SIGNED}&mlon={_SIGNED}",
        rf"[?&](?:q|query|coordinate|destination|daddr)=(?:loc:)?{_SEARCHED}",
        rf"/(?:place|search)/{_SEARCHED}",
        rf"(?:geo:|/@|[?&]ll=){_SIGNED}, *{_SIGNED}",
        rf"#(?:map=)?[\d.]+/{_SIGNED}/{_SIGNED}",
    )
]
# Before NFKC, which makes an "o" of the ordinal sign that Spanish keyboards offer for degrees.
_MARKS = str.maketrans("º˚度′’‘´分″”“秒−–、", "°°°'''''\"\"\"\"--,")
_WORDS = {
    "N": "北緯|北纬|NORTH|NORTE",
    "S": "南緯|南纬|SOUTH|SUR",
    "E": "東經|東経|东经|EAST|ESTE",
    "W": "西經|西経|西经|WEST|OESTE|O",
    "Y": "LATITUDE?|LAT|緯°|纬°",
    "X": "LONGITUDE?|LONG?|LNG|經°|経°|经°",
}
_NUMBER = r"\d+(?:\.\d+)?"
_AXIS = r"(?:([XY])[ .:=]*)?"
_SIZE = rf"([-+]?)({_NUMBER})(?![\d.])(?: ?°(?: ?({_NUMBER}) ?'(?: ?({_NUMBER}) ?\")?)?)?"
# Both sides stand before their numbers, or both after them.
_PAIRS = [
    re.compile(rf"{angle}[ ,;/]*{angle}")
    for angle in (rf"{_AXIS}(){_SIZE} ?([NSEW]?)", rf"{_AXIS}([NSEW]) ?{_SIZE}()")
]


def read_position(text: str) -> Point | None:
    """Latitude and longitude, or None where the text leaves any doubt."""
    text = text[:_LONGEST]
    if re.search(r"https?://|geo:", text):
        link = unquote_plus(text)
        found = next(filter(None, (pattern.search(link) for pattern in _IN_A_LINK)), None)
        return _on_earth(float(found[1]), float(found[2])) if found else None
    text = _plain(text)
    # Two bare whole numbers are more likely a floor and a room than a place on the equator.
    pair = next(filter(None, (pattern.fullmatch(text) for pattern in _PAIRS)), None)
    if not (pair and re.search(r"\d\.\d|°", text)):
        return None
    first, second = _angle(*pair.groups()[:7]), _angle(*pair.groups()[7:])
    if not (first and second) or first[0] == second[0] != "":
        return None
    if first[0] == "X" or second[0] == "Y" or (not (first[0] or second[0]) and abs(first[1]) > 90):
        first, second = second, first
    return _on_earth(first[1], second[1])


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_MARKS)).upper().replace("''", '"')
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    for letter, words in _WORDS.items():
        text = re.sub(rf"(?<![A-Z])(?:{words})(?![A-Z])", letter, text)
    if not re.search(r"\d\.\d", text):
        text = re.sub(r"(\d+),(\d+)", r"\1.\2", text)
    return " ".join(text.split()).strip("()[]<> .")


def _angle(
    axis: str | None,
    before: str,
    sign: str,
    degrees: str,
    minutes: str | None,
    seconds: str | None,
    after: str,
) -> tuple[str, float] | None:
    """Its axis, where the text gives that away (Y is latitude), and its degrees."""
    side, parts = before or after, (float(minutes or 0), float(seconds or 0))
    if max(parts) >= 60:
        return None
    size = float(degrees) + parts[0] / 60 + parts[1] / 3600
    axis = ("Y" if side in "NS" else "X") if side else axis or ""
    return axis, -size if sign == "-" or side in ("S", "W") else size


def _on_earth(latitude: float, longitude: float) -> Point | None:
    is_place = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
    return (round(latitude, 7), round(longitude, 7)) if is_place else None
