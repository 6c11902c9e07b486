"""Early warnings in each service's format, and the CAP that they become."""

import gzip
import io
import json
import tracemalloc
import zipfile
from contextlib import suppress
from dataclasses import replace

import pytest
from lxml import etree

from adrs.alert.slimming import Slimmer
from adrs.eew import Hypocentre, NotAWarning, as_cap, format_of, read, read_all, to_cap
from adrs.eew.japan import code_of
from adrs.errors import AdrsError
from tests.support import early_warnings as made
from tests.support.alerts import alert
from tests.support.early_warnings import EVENT, LEAD, THEN
from tests.support.fuzzing import cases

WARNED_COAST = ("360", "石川県能登", "51", "00")


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.xml"), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def of(text):
    return read(text.encode())


def texts(document, name):
    return [element.text for element in etree.fromstring(document).iter("{*}" + name)]


def parameters(document):
    return dict(zip(texts(document, "valueName"), texts(document, "value"), strict=True))


SAMPLES = {
    "jma": [made.jma(), made.jma_tsunami(WARNED_COAST)],
    "dmdata": [
        made.dmdata_frame(made.jma()),
        made.dmdata_frame(made.jma(), pack=zipped, compression="zip"),
        made.dmdata_json(),
    ],
    "p2pquake": [made.p2pquake(), made.p2pquake_tsunami(石川県能登="Warning")],
    "wolfx": [made.wolfx(), made.wolfx_chinese(), made.wolfx_chinese("sc_eew")],
    "exptech": [made.exptech(), f"[{made.exptech()}]"],
    "shakealert": [made.shakealert()],
    "seiscomp": [made.seiscomp_quakeml(), made.seiscomp_cap()],
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_format_is_told_from_the_content_however_the_file_was_saved(name):
    for text in SAMPLES[name]:
        saved = [
            text.encode("utf-8-sig"),
            b"\r\n " + text.replace("\n", "\r\n").encode(),
            text.replace("UTF-8", "UTF-16").encode("utf-16"),
        ]
        assert {(format_of(data), read(data)) for data in saved} == {(name, of(text))}


def test_cap_is_left_as_it_is():
    for text in (
        alert(),
        made.seiscomp_cap(),
        f"<Report>{made.seiscomp_cap()}</Report>",
        "<a>",
        "",
    ):
        assert as_cap(text.encode()) == text.encode()
    assert format_of(alert().encode()) is None


def test_what_jma_says_is_read():
    warning = of(made.jma())
    assert (warning.sender, warning.identifier) == ("jma", f"{EVENT}-forecast-3")
    assert (warning.issued, warning.origin_time) == (THEN, THEN - LEAD)
    assert (warning.hypocentre, warning.magnitude) == (Hypocentre(37.5, 137.2, 10), 6.5)
    regions = [(region.code, region.intensity, region.severity) for region in warning.regions]
    assert regions == [("390", 5.5, "Severe"), ("391", 4, "Moderate")]


@pytest.mark.parametrize(
    "relays",
    [
        [made.jma(), made.wolfx(), made.wolfx(type=None), *SAMPLES["dmdata"]],
        [made.jma(), made.dmdata_frame(made.dmdata_json())],
        [
            made.jma(title=made.WARNING),
            made.p2pquake(),
            made.p2pquake(3.0, code=556.0).replace('"3.0"', "3.0"),
        ],
        [made.jma(cancel=True), made.wolfx(isCancel=True, Latitude="不明", OriginTime="")],
        [made.jma(title=made.WARNING, cancel=True), made.p2pquake(cancelled=True, earthquake=None)],
        [made.jma_tsunami(WARNED_COAST), made.p2pquake_tsunami(石川県能登="Warning")],
        [made.jma_tsunami(("360", "石川県能登", "72", "62")), made.p2pquake_tsunami()],
        [made.wolfx_chinese(), made.wolfx_chinese(type=None), made.exptech()],
    ],
    ids=range(8),
)
def test_every_relay_gives_the_very_same_cap(relays):
    assert len({as_cap(text.encode()) for text in relays}) == 1


def test_a_tsunami_bulletin_in_dmdatas_json():
    kind = {"code": "51", "lastKind": {"code": "00"}}
    body = {"tsunami": {"forecasts": [{"code": "360", "name": "石川県能登", "kind": kind}]}}
    telegram = made.dmdata_json(type="津波警報・注意報・予報a", serialNo=None, body=body)
    assert of(telegram) == of(made.jma_tsunami(WARNED_COAST))


@pytest.mark.parametrize(
    ("text", "sender", "identifier", "hypocentre", "magnitude", "severity"),
    [
        (made.exptech(), "cwa", "1140001-forecast-2", (23.9, 121.6, 20), 6.8, "Extreme"),
        (
            made.wolfx_chinese("sc_eew"),
            "sichuan",
            "e1-forecast-2",
            (23.9, 121.6, 20),
            6.8,
            "Severe",
        ),
        (
            made.wolfx_chinese("cenc_eew", type=None, Depth=None, Magnitude="4.4", MaxIntensity=3),
            *("cenc", "e1-forecast-2", (23.9, 121.6, None), 4.4, "Minor"),
        ),
        (made.shakealert(), "shakealert", "ew1-contour-0", (38.2, -122.3, 8), 6, "Severe"),
        (
            made.shakealert(contours=()),
            *("shakealert", "ew1-forecast-0", (38.2, -122.3, 8), 6, "Unknown"),
        ),
        (made.seiscomp_cap(), "NET", "net2025abc-forecast", (47.3, 8.5, 7.5), 5.5, "Unknown"),
        (
            made.seiscomp_quakeml(),
            *("seiscomp", "net2025abc-forecast", (47.3, 8.5, 7.5), 5.5, "Unknown"),
        ),
    ],
    ids=range(7),
)
def test_the_other_issuers_are_read_in_their_own_zones_and_units(
    text, sender, identifier, hypocentre, magnitude, severity
):
    warning = of(text)
    assert (warning.sender, warning.identifier, warning.status) == (sender, identifier, "Actual")
    assert (warning.hypocentre, warning.magnitude) == (Hypocentre(*hypocentre), magnitude)
    assert (warning.issued.replace(microsecond=0), warning.origin_time) == (THEN, THEN - LEAD)
    assert texts(to_cap(warning), "severity")[0] == severity


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (made.jma(status="訓練"), "Exercise"),
        (made.jma(status="試験"), "Test"),
        (made.jma(title="緊急地震速報配信テスト"), "Test"),
        (made.jma(status="訓練", rank=1, regions=()), "Exercise"),
        (made.jma_tsunami(WARNED_COAST, status="訓練"), "Exercise"),
        (made.dmdata_frame(made.jma(), test=True), "Test"),
        (made.dmdata_json(status="訓練"), "Exercise"),
        (made.p2pquake(test=True), "Test"),
        (made.wolfx(isTraining=True), "Exercise"),
        (made.wolfx(isTraining="true"), "Exercise"),
        (made.wolfx(Issue={"Status": "訓練"}), "Exercise"),
        (made.exptech(status=3), "Test"),
        (made.shakealert(category="test"), "Test"),
        (made.shakealert(category="scenario"), "Test"),
        (made.seiscomp_cap().replace("Actual", "Exercise"), "Test"),
    ],
    ids=range(15),
)
def test_training_is_never_actual(text, status):
    assert texts(to_cap(of(text), one_station=True), "status") == [status]


def test_one_station_acts_only_on_request():
    unwarned = {"rank": 1, "regions": ((made.NOTO, "4", "4", "00"),)}
    alone = [
        made.jma(**unwarned),
        made.jma(rank=1, magnitude="NaN", regions=()),
        made.jma(rank=1, assumed=True, regions=()),
        made.wolfx(Accuracy={"Epicenter": "P 波／S 波レベル超え、IPF 法（1 点）"}),
        made.wolfx(Accuracy={"Epicenter": "IPF法(1点)"}),
        made.dmdata_json().replace('["4", "4"]', '["1", "1"]'),
    ]
    for text in alone:
        assert texts(as_cap(text.encode()), "status") == ["Draft"]
        assert texts(as_cap(text.encode(), one_station=True), "status") == ["Actual"]
    confirmed = [made.jma(rank=1), made.jma(assumed=True, **unwarned), made.jma(rank=2)]
    assert not any(of(text).one_station for text in confirmed)


def test_what_is_made_up_or_unknown_is_left_out():
    dummies = [
        made.jma(assumed=True, magnitude="1.0"),
        made.wolfx(isAssumption=True, Magunitude=1),
        made.p2pquake().replace('"hypocenter"', '"condition": "仮定震源要素", "hypocenter"'),
    ]
    for document in (as_cap(text.encode()) for text in dummies):
        found = parameters(document)
        assert not {"Magnitude", "Depth", "EventLatLon", "EventOriginTime"} & set(found)
        assert (found["AssumedHypocentre"], texts(document, "circle")) == ("true", [])
        assert "5+;;JMA;390" in texts(document, "value")
    unknown = {"latitude": -200, "longitude": -200, "depth": -1, "magnitude": -1}
    unmeasured = [
        made.jma(magnitude="NaN"),
        made.wolfx(Magunitude=0),
        made.wolfx(Magunitude="不明", WarnArea=[{"Chiiki": None}]),
        made.p2pquake(3, THEN, unknown),
    ]
    assert [of(text).magnitude for text in unmeasured] == [None] * 4
    assert of(unmeasured[-1]).hypocentre is None


def test_an_update_names_the_earlier_serials_and_a_cancel_its_own_too():
    def named(warning, **options):
        document = to_cap(warning, **options)
        references = "".join(texts(document, "references")).split()
        return texts(document, "msgType")[0], [r.split(",")[1].split("-")[-1] for r in references]

    assert named(of(made.jma(1))) == ("Alert", [])
    assert named(of(made.jma(3))) == ("Update", ["1", "2"])
    assert named(of(made.jma(3, cancel=True))) == ("Cancel", ["1", "2", "3"])
    assert named(of(made.jma(30)), replaces=[7]) == ("Update", ["7"])
    assert named(of(made.jma(100)))[1] == [str(serial) for serial in range(36, 100)]
    assert named(of(made.shakealert(1, kind="delete"))) == ("Cancel", ["0", "1"])
    assert texts(as_cap(made.shakealert(kind="delete").encode()), "area") == []
    assert named(of(made.exptech(status=2, eq=None))) == ("Cancel", ["1", "2"])
    assert named(of(made.seiscomp_cap())) == ("Update", ["forecast"])


def test_names_become_jmas_codes_and_coasts_are_not_regions():
    assert (code_of("東京都23区", "regions"), code_of("東京都２３区", "regions")) == ("350", "350")
    assert (code_of("石川県能登", "coasts"), code_of("新しい区域", "regions")) == (
        "360",
        "新しい区域",
    )
    assert parameters(as_cap(made.jma_tsunami(WARNED_COAST).encode())) == {"JMA_TSUNAMI": "360"}


@pytest.mark.parametrize("place", ["Teste-de-Buch", "Over", "Test, Hampshire", "試験", "解除"])
def test_no_place_makes_a_warning_a_test_or_an_ending(place):
    for text in (made.seiscomp_quakeml(), made.wolfx()):
        document = to_cap(replace(of(text), place=place))
        assert {(b.routine_test, b.all_clear) for b in Slimmer(document).infos} == {(False, False)}
        assert texts(document, "areaDesc")[0] == place
    assert texts(as_cap(made.wolfx().encode()), "headline")[0] == "緊急地震速報 能登半島沖"


def test_a_comment_does_not_cut_a_value():
    assert of(made.jma(magnitude="6<!-- revised -->.<?x?>5")).magnitude == 6.5


def test_a_services_text_stays_text():
    place = "</headline><responseType>AllClear</responseType> & \0\ud800"
    document = to_cap(replace(of(made.wolfx()), place=place))
    assert texts(document, "responseType") == []
    assert texts(document, "areaDesc")[0] == place[:-3]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (made.jma(status="不明"), "its Control/Status is '不明'"),
        (made.jma(serial="x"), "its Head/Serial is 'x', which is not a whole number"),
        (made.jma(serial=10_000), "its serial, 10000, is not between"),
        (made.jma(magnitude="65"), "its magnitude, 65, is not between"),
        (made.jma(event="a,b"), "its event ID is not"),
        (made.jma(event="震" * 50), "its event ID is not 1 to 100 bytes"),
        (made.jma()[:-20], "malformed XML"),
        (made.jma().replace("<Report", "<!DOCTYPE a><Report"), "DOCTYPE"),
        (made.jma(magnitude="<a>" * 40 + "</a>" * 40), "nested more than 32 deep"),
        (made.wolfx(isTraining="yes"), "its isTraining is 'yes', which is not true or false"),
        (made.wolfx(Latitude=137.2), "its latitude, 137.2, is not between"),
        (made.wolfx(Depth="1e999"), "its Depth is '1e999', which is not a number"),
        (made.wolfx(AnnouncedTime="2025/03/04"), "its AnnouncedTime is"),
        (made.wolfx(WarnArea={}), "its WarnArea is not a list"),
        (made.wolfx(WarnArea=[{"Chiiki": "a"}] * 501), "more than 500 regions"),
        (made.wolfx(WarnArea=[], Latitude=None), "neither an epicentre nor a region"),
        (made.wolfx(Title="x" * (1 << 20)), "larger than 1 MiB"),
        ("[" * 40 + "]" * 40, "nested more than 32 deep"),
        ("[" * 100_000, "nested more than 32 deep"),
        (f"[{made.wolfx()},{made.wolfx()}]", "it holds 2 messages"),
        (made.exptech(status=9), "its status is '9'"),
        (made.exptech(time=1741064767), "not a time in milliseconds"),
        (made.shakealert(contours=[(3, 0)]), "its polygon is"),
        (made.shakealert(contours=[(3, 1)] * 17), "more than 16 contours"),
        (made.dmdata_frame(made.jma(), pack=lambda d: gzip.compress(d)[:-9]), "cannot be unpacked"),
        (made.dmdata_frame(made.jma(), compression="zip"), "cannot be unpacked"),
        ('{"a": 1}', "none of the early-warning formats"),
        (" ", "it is empty"),
        ("Bad Gateway", "neither XML nor JSON"),
    ],
    ids=range(29),
)
def test_a_bad_message_is_refused_with_its_reason(text, reason):
    with pytest.raises(AdrsError) as raised:
        of(text)
    assert reason in str(raised.value)
    assert not isinstance(raised.value, NotAWarning)


@pytest.mark.parametrize(
    "text",
    [
        made.jma(title="震源・震度に関する情報"),
        made.jma_tsunami(("360", "石川県能登", "71", "00")),
        made.dmdata_frame("", "VXSE53"),
        made.p2pquake(code=551),
        made.wolfx(type="jma_eqlist"),
        made.exptech(author="trem"),
        made.shakealert(kind="follow_up"),
        made.seiscomp_quakeml().replace("-rt", ""),
    ],
    ids=range(8),
)
def test_reports_are_no_warnings(text):
    with pytest.raises(NotAWarning):
        of(text)


def test_only_a_follow_up_that_declares_a_false_alert_cancels():
    def follow_up(verdict, **fields):
        verdict = f'</core_info><follow_up_info follow_up_type="{verdict}"/>'
        return made.shakealert(3, kind="follow_up", **fields).replace("</core_info>", verdict)

    assert (of(follow_up("false")).cancelled, of(follow_up("false")).event_id) == (True, "ew1")
    assert of(follow_up("false", category="test")).status == "Test"
    for verdict in ("true", "qualified"):
        with pytest.raises(NotAWarning):
            of(follow_up(verdict))


def test_a_shakealert_message_without_a_time_is_dated_by_its_origin():
    warning = of(made.shakealert().replace("timestamp=", "instance="))
    assert warning.issued == warning.origin_time


@pytest.mark.parametrize(("pack", "name"), [(gzip.compress, "gzip"), (zipped, "zip")])
def test_unpacking_stops_at_the_limit(pack, name):
    frame = made.dmdata_frame(" " * (30 << 20), pack=pack, compression=name)
    tracemalloc.start()
    try:
        with pytest.raises(AdrsError, match="larger than 1 MiB"):
            of(frame)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_a_recording_is_a_list_or_lines():
    messages = [made.wolfx(2), '{"type": "heartbeat"}', made.wolfx(1)]
    for text in (f"[{','.join(messages)}]", "\r\n\r\n".join(messages)):
        assert [warning.serial for warning in read_all(text.encode())] == [2, 1]
    with pytest.raises(AdrsError, match="line 2: malformed JSON"):
        read_all(f"{made.wolfx()}\n{{".encode())
    with pytest.raises(AdrsError, match="message 2: it has no Serial"):
        read_all(f"[{made.wolfx()}, {made.wolfx(None)}]".encode())
    bodies = [(2, made.dmdata_body()), (1, made.dmdata_body()), (3, {"isCanceled": True}), (4, "")]
    lines = (json.dumps({"timestamp": 1741064767000 + ms, "data": body}) for ms, body in bodies)
    names = [warning.identifier for warning in read_all("\n".join(lines).encode())]
    assert names == [f"{EVENT}-forecast-{end}" for end in (1, 2, "cancel")]


def _with_one_value_changed(value):
    """Damage that leaves the JSON well formed, and so reaches further than damaged bytes do."""
    yield from (None, "", "\ud800", "NaN", -1, 1e308, True, [], [[]], {}, {"a": 1})
    children = value.items() if isinstance(value, dict) else ()
    for name, child in enumerate(value) if isinstance(value, list) else children:
        for changed in _with_one_value_changed(child):
            (copy := value.copy())[name] = changed
            yield copy


def _with_one_element_changed(document):
    root = etree.fromstring(document)
    for element in root.iter():
        text, tag = element.text, element.tag
        for element.text in (None, "NaN", "-1", "1e308", "a b,", "0001-01-01T00:00:00+23:59"):
            yield etree.tostring(root)
        element.text, element.tag = text, "unknown"
        yield etree.tostring(root)
        element.tag = tag


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_message_is_refused_or_gives_cap_that_boards_read(name):
    samples = [text.encode() for text in SAMPLES[name]]
    damaged = list(cases(samples, 600))
    for sample in (sample for sample in samples if sample.startswith(b"{")):
        damaged += (json.dumps(v).encode() for v in _with_one_value_changed(json.loads(sample)))
    for sample in (sample for sample in samples if sample.startswith(b"<")):
        damaged += _with_one_element_changed(sample)
    documents = set()
    for data in damaged:
        with suppress(AdrsError):
            documents.update(map(to_cap, read_all(data)))
    assert len(documents) > 5
    for document in documents:
        assert Slimmer(document).alert.sent


REFUSED = {
    "32-35_06_05_240613_VXSE53.xml": "no early warning",
    "32-39_11_05_240613_VXSE53.xml": "no early warning",
    "551-2021-10-07-chiba.json": "no early warning",
    "system_status.xml": "heartbeat",
    "2020-12-30.json": "a report",
    "nc73291880-detail.geojson": "a report",
}


@pytest.fixture(scope="module")
def recorded(data):
    paths = [p for p in (data / "eew").rglob("*.*") if p.suffix not in (".csv", ".tsv", ".txt")]
    if not paths:
        pytest.skip("the recorded early warnings are absent")
    return {path.name: path.read_bytes() for path in paths}


def test_every_recorded_message_is_read_or_refused_with_its_reason(recorded):
    for name, content in recorded.items():
        if name in REFUSED:
            with pytest.raises(NotAWarning, match=REFUSED[name]):
                read_all(content)
            continue
        for warning in read_all(content):
            is_tsunami = warning.series == "tsunami"
            for block in Slimmer(to_cap(warning)).infos:
                assert block.hazards == ["tsunami" if is_tsunami else "earthquake"], name
                assert (block.all_clear, block.routine_test) == (False, False), name
                assert block.magnitude == (warning.magnitude and round(warning.magnitude, 2)), name
            for region in warning.regions if "VXSE41" not in name and "PLUM" not in name else ():
                listed = code_of(region.name, "coasts" if is_tsunami else "regions")
                assert region.polygon or listed == region.code or "奄美諸島" in listed, name


def test_the_cap_is_valid(recorded, data):
    schema = etree.XMLSchema(file=str(data / "cap/schema/cap12.xsd"))
    contents = [content for name, content in recorded.items() if name not in REFUSED]
    contents += [text.encode() for samples in SAMPLES.values() for text in samples]
    for content in contents:
        schema.assertValid(etree.fromstring(to_cap(read_all(content)[-1])))


def test_p2pquakes_copies_of_real_telegrams_give_the_same_cap(recorded):
    pairs = [(name, name.replace(".json", ".xml")) for name in recorded if name.endswith(".json")]
    pairs = [pair for pair in pairs if pair[1] in recorded]
    assert len(pairs) == 3
    for copy, original in pairs:
        assert as_cap(recorded[copy]) == as_cap(recorded[original])
