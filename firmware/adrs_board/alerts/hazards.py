"""What an `info` block is about, from its event codes and its event's name."""

# Rows of "=hazard|word|word", in one string, which is small and is searched in one pass. The first
# row with a word in the text wins. Text is lower-cased in ASCII only and has a space at each end;
# a code stands in brackets. The row without a hazard hides false friends. A line break comes
# at least every 64 words, which keeps the lists short.
_WORDS = (
    "=tsunami|tsunami|海嘯|海啸|津波|maremoto|[tsw]|[tsa]"
    "|=volcano|volc|ashfall|ash fall|火山|噴火|降灰|ceniza|vulkan|[vow]|[afw]"
    "|=earthquake|quake|地震|震度|sismo|sismic|sísmic|sÍsmic|seismic|terremoto|temblor|séisme"
    "|sÉisme|seisme|de terre |erdbeben|gempa|[eqw]"
    "|=tornado|tornad|龍捲|龙卷|竜巻|[tor]|[toa]|\n"
    "=landslide|landslide|landslip|mudslide|debris|土石流|山崩|崩塌|土砂|地滑|deslizamiento"
    "|deslave|glissement|erdrutsch|longsor|[lsw]"
    "|=flood|flood|highwater|high water|surge |洪水|淹水|水位|氾濫|浸水|高潮|inundaci|crecida"
    "|inondation| crue|hochwasser|banjir|[ff|[fl|[cf|[ss"
    "|=|fire weather|fire danger|fireweather|firearm|firework|red flag"
    "|=fire| fire|fire]|wildfire|bushfire|火災|火警|山火|incendi|waldbrand|kebakaran|[frw]|\n"
    "=avalanche|avalanch|雪崩|なだれ|lawine|[av"
    "|=cyclone|cyclon|hurricane|typhoon|tropical|颱風|台風|ciclón|hurac|ouragan|[hu|[trw]|[tra]"
    "|=thunderstorm|thunder|雷|tormenta| orage|gewitter|petir|[sv"
    "|=snow|snow|blizzard|雪|nevada|neige|schnee|[bzw]|[wsw]"
    "|=rain| rain|[rain|雨|lluvia|pluie|regen|hujan"
    "|=wind| wind|[wind| gale|風|viento| vent |[hw"
    "|=heat| heat|[heat|高溫|高温|calor|chaleur|hitze|\n"
    "=?test| test |[rmt]|[rwt]|[npt]|[dmo]|[test| drill | exercise "
    "|測試|演練|演習|訓練|テスト|prueba|simulacro"
    "|=?clear|cancel|all clear|all-clear|解除|取消|\n="
).encode()


def hazard_names() -> "tuple[str, ...]":
    names = [row.partition(b"|")[0] for row in _WORDS.split(b"=")]
    return tuple([name.decode() for name in names if name.isalpha()])


def classify(event: bytes, codes: bytes) -> "tuple[str | None, bool, bool]":
    """The hazard, whether it is a test, and whether it is an all-clear. Codes outrank the event."""
    for mark in (b"(", b")", b":", b"\n", b"\t", b"="):
        event = event.replace(mark, b" ")
    codes = codes.lower().replace(b"=", b" ")
    both = b" " + event.lower() + b" " + codes
    named: list[str] = []
    coded: list[str] = []
    marks: list[str] = []
    for part in _WORDS.split(b"|\n"):
        for word in filter(both.count, part.split(b"|")):
            start = _WORDS.rfind(b"=", 0, _WORDS.find(b"|" + word + b"|")) + 1
            row = _WORDS[start : _WORDS.find(b"|", start)].decode()
            (marks if "?" in row else coded if word in codes else named).append(row)
    return (coded + named + [""])[0] or None, "?test" in marks, "?clear" in marks
