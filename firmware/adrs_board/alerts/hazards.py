"""What an `info` block is about, from its event codes and its event's name."""

# The first row with a word in the text wins. Text is lower-cased in ASCII only and has a space
# at each end; a code stands in brackets. A row without a name hides false friends.
_ROWS = (
    ("tsunami", "tsunami|海嘯|海啸|津波|maremoto|[tsw]|[tsa]"),
    ("volcano", "volc|ashfall|ash fall|火山|噴火|降灰|ceniza|vulkan|[vow]|[afw]"),
    (
        "earthquake",
        "quake|地震|震度|sismo|sismic|sísmic|sÍsmic|seismic|terremoto|temblor|séisme|sÉisme|seisme"
        "|de terre |erdbeben|gempa|[eqw]",
    ),
    ("tornado", "tornad|龍捲|龙卷|竜巻|[tor]|[toa]"),
    (
        "landslide",
        "landslide|landslip|mudslide|debris|土石流|山崩|崩塌|土砂|地滑|deslizamiento|deslave"
        "|glissement|erdrutsch|longsor|[lsw]",
    ),
    (
        "flood",
        "flood|highwater|high water|surge |洪水|淹水|水位|氾濫|浸水|高潮|inundaci|crecida|inondation"
        "| crue|hochwasser|banjir|[ff|[fl|[cf|[ss",
    ),
    ("", "fire weather|fire danger|fireweather|firearm|firework|red flag"),
    ("fire", " fire|fire]|wildfire|bushfire|火災|火警|山火|incendi|waldbrand|kebakaran|[frw]"),
    ("avalanche", "avalanch|雪崩|なだれ|lawine|[av"),
    ("cyclone", "cyclon|hurricane|typhoon|tropical|颱風|台風|ciclón|hurac|ouragan|[hu|[trw]|[tra]"),
    ("thunderstorm", "thunder|雷|tormenta| orage|gewitter|petir|[sv"),
    ("snow", "snow|blizzard|雪|nevada|neige|schnee|[bzw]|[wsw]"),
    ("rain", " rain|[rain|雨|lluvia|pluie|regen|hujan"),
    ("wind", " wind|[wind| gale|風|viento| vent |[hw"),
    ("heat", " heat|[heat|高溫|高温|calor|chaleur|hitze"),
)
_TEST = (
    " test |[rmt]|[rwt]|[npt]|[dmo]|[test| drill | exercise |測試|演練|演習|訓練|テスト|prueba|simulacro"
).encode()
_ALL_CLEAR = "cancel|all clear|all-clear|解除|取消".encode()

# As bytes, because MicroPython splits them several times faster than strings.
_WORDS = [(hazard, words.encode()) for hazard, words in _ROWS]
del _ROWS

HAZARDS = tuple([hazard for hazard, _ in _WORDS if hazard])


def _mentions(text: bytes, words: bytes) -> bool:
    return max(map(text.find, words.split(b"|"))) >= 0


def _hazard(codes: bytes, both: bytes) -> "str | None":
    """The codes' hazard if they name one, and otherwise the event's."""
    named = None
    for hazard, words in _WORDS:
        if _mentions(both if named is None else codes, words):
            if not codes or _mentions(codes, words):
                return hazard or None
            named = hazard
    return named or None


def classify(event: bytes, codes: bytes) -> "tuple[str | None, bool, bool]":
    """The hazard, whether it is a test, and whether it is an all-clear."""
    for mark in (b"(", b")", b":", b"\n"):
        event = event.replace(mark, b" ")
    codes = codes.lower()
    both = b" " + event.lower() + b" " + codes
    return _hazard(codes, both), _mentions(both, _TEST), _mentions(both, _ALL_CLEAR)
