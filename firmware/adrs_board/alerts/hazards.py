"""What an `info` block is about, from its event codes and its event's name."""

# Rows of "=hazard|word|word", in a few strings, which are small and quick to search. Earlier
# hazards outrank later ones. Text is lower-cased in ASCII only, has spaces for punctuation and at
# each end, and a code stands in brackets. `?not` has false friends and denials, which are taken out
# of the text. A string has at most 64 words, which keeps the lists short.
_WORDS = (
    b"=tsunami|tsunami|maremoto|[tsw]|[tsa]"
    b"|=volcano|volc|ashfall|ash fall|ceniza|vulkan|[vow]|[afw]"
    b"|=earthquake|quake|sismo|sismic|seismic|terremoto|temblor|seisme|de terre |erdbeben|gempa"
    b"|[eqw]|=tornado|tornad|[tor]|[toa]"
    b"|=landslide|landslide|landslip|mudslide|debris|deslizamiento|deslave|glissement|erdrutsch"
    b"|longsor|[lsw]"
    b"|=flood|flood|highwater|high water|surge |inundaci|crecida|inondation| crue|hochwasser|banjir"
    b"|[ff|[fl|[cf|[ss|",
    b"=fire| fire|fire]|wildfire|bushfire|incendi|waldbrand|kebakaran|[frw]"
    b"|=avalanche|avalanch|lawine|[av"
    b"|=cyclone|cyclon|hurricane|typhoon|tropical|hurac|ouragan|[hu|[trw]|[tra]"
    b"|=thunderstorm|thunder|tormenta| orage|gewitter|petir|[sv"
    b"|=snow|snow|blizzard|nevada|neige|schnee|[bzw]|[wsw]|=rain| rain|[rain|lluvia|pluie|regen"
    b"|hujan|=wind| wind|[wind| gale|viento| vent |[hw|=heat| heat|[heat|calor|chaleur|hitze|",
    b"=?test| test |[rmt]|[rwt]|[npt]|[dmo]|[test| drill | exerci|prueba|simula|ejercicio| essai "
    b"| probe|testalarm|testwarn|uebung|latihan|uji coba"
    b"|=?clear|cancel|all clear| ended | lifted |fin de alerta|annul|fin d alerte|fin de l alerte"
    b"|entwarnung|aufheb|aufgehoben|berakhir|dicabut|=?and| and | y | et | und | dan "
    b"|=?no| no | not | sin | pas | sans | kein|tidak| tanpa "
    b"|=?not|fire weather|fire danger|fireweather|firearm|firework|volcanic earth|not a drill"
    b"|not a test|not an exercise|no es un simulacro|no es una prueba|pas un exercice|pas un test"
    b"|kein test|kein probe|bukan latihan|bukan simulasi|no tsunami|sin tsunami|pas de tsunami"
    b"|kein tsunami|tidak berpotensi tsunami|",
)
_WIDE_WORDS = (  # which need no search in a text that is all ASCII
    "=tsunami|海嘯|海啸|津波|=volcano|火山|噴火|降灰"
    "|=earthquake|地震|震度|sísmic|sÍsmic|séisme|sÉisme|=tornado|龍捲|龙卷|竜巻"
    "|=landslide|土石流|山崩|崩塌|土砂|地滑|=flood|洪水|淹水|水位|氾濫|浸水|高潮"
    "|=fire|火災|火警|山火|=avalanche|雪崩|なだれ|=cyclone|颱風|台風|ciclón"
    "|=thunderstorm|雷|=snow|雪|=rain|雨|=wind|風|=heat|高溫|高温|".encode(),
    "=?test|測試|演練|演習|訓練|テスト|übung|Übung|=?clear|解除|取消|fin d’alerte|alerte levée"
    "|=?and|・|、|及|與|=?not|火山性|非演練|非演習|非測試|不是演習|訓練では|keine Übung"
    "|無海嘯|津波の心配|津波なし|=?no|なし|ありません|無|无|".encode(),
)


def hazard_names() -> "tuple[str, ...]":
    names = [row.partition(b"|")[0] for row in b"".join(_WORDS).split(b"=")]
    return tuple([name.decode() for name in names if name.isalpha()])


def _matches(text: bytes) -> "list[tuple[list[int], str, bytes]]":
    """The rank and name of the row, and the word, for each word that is in the text."""
    found = []
    for part in _WORDS + _WIDE_WORDS if max(text) > 127 else _WORDS:
        for word in filter(text.count, part[:-1].split(b"|")):
            at = part.rfind(b"=", 0, part.find(b"|" + word + b"|"))
            row = part[at : part.find(b"|", at)]
            rank = [words.find(row) % 0xFFFF for words in _WORDS]
            found.append((rank, row[1:].decode(), word))
    return sorted(found)


def classify(event: bytes, codes: bytes) -> "tuple[list[str], bool, bool]":
    """The hazards, whether it is a test, and whether it is an all-clear.

    Codes outrank the event. There are several hazards where the event joins them by "and", or
    names an earthquake first and denies nothing: what follows a quake is no reason to miss it.
    """
    event = event.lower().replace(b"/", b" and ").replace(b"&", b" and ")
    for mark in b"()[]:;.,!?*'\"-_=":
        if mark in event:
            event = event.replace(bytes([mark]), b" ")
    codes = codes.lower().replace(b"=", b" ")
    text = b" " + b" ".join(event.split()) + b" " + codes
    found = _matches(text)
    for _, row, word in found[:]:
        if row == "?not":
            text = text.replace(word, b" ")
            found = [match for match in found if match[2] in text]
    rows = [row for _, row, word in found if word in codes] + [row for _, row, _ in found]
    hazards = [row for at, row in enumerate(rows) if row[0] != "?" and row not in rows[:at]]
    named = [(text.find(word), row) for _, row, word in found if row in hazards]
    quake_first = named and min(named)[1] == "earthquake"
    if quake_first and "?no" in rows and "?and" not in rows:
        coded = [row for _, row, word in found if word in codes]
        hazards = [row for row in hazards if row == "earthquake" or row in coded]
    elif not (quake_first or "?and" in rows):
        hazards = hazards[:1]
    return hazards, "?test" in rows, "?clear" in rows
