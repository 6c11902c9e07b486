"""Positions as people paste them."""

import pytest

from adrs.centre.coordinates import read_position

HUALIEN, LIMA = (23.977, 121.604), (-12.05, -77.04)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("23.977, 121.604", HUALIEN),
        ("\u200e(23.977,121.604)\n", HUALIEN),
        ("23.977\t121.604", HUALIEN),
        ("23,977 121,604", HUALIEN),
        ("23,977, 121,604", HUALIEN),
        ("23,977,121,604", HUALIEN),
        ("２３．９７７，１２１．６０４", HUALIEN),
        ("23.977、121.604", HUALIEN),
        ("121.604, 23.977", HUALIEN),
        ("23.977° N, 121.604° E", HUALIEN),
        ("N23.977 E121.604", HUALIEN),
        ("23.977N 121.604E", HUALIEN),
        ("N 23° 58.62' E 121° 36.24'", HUALIEN),
        ("23°58'37.2\"N 121°36'14.4\"E", HUALIEN),
        ("23°58′37.2″N，121°36′14.4″E", HUALIEN),
        ("北緯23度58分37.2秒 東経121度36分14.4秒", HUALIEN),
        ("緯度：23.977 經度：121.604", HUALIEN),
        ("Lat: 23.977 Long: 121.604", HUALIEN),
        ("lon=-77.04, lat=-12.05", LIMA),
        ("−12.05, −77.04", LIMA),
        ("-12.05 -77.04", LIMA),
        ("12,05º S 77,04º O", LIMA),
        ("77.04 W 12.05 S", LIMA),
        ("geo:23.977,121.604;u=35", HUALIEN),
        ("geo:0,0?q=23.977,121.604(Home)", HUALIEN),
        ("Here https://maps.google.com/?q=-12.05%2C-77.04", LIMA),
        ("https://www.google.com/maps/@23.977,121.604,17z", HUALIEN),
        ("https://www.google.com/maps/place/X/@23.9,121.5,12z/data=!3d23.977!4d121.604", HUALIEN),
        ("https://maps.apple.com/?ll=23.977,121.604&q=Dropped%20Pin", HUALIEN),
        ("https://www.openstreetmap.org/?mlat=23.977&mlon=121.604#map=9/23.1/121.1", HUALIEN),
        ("https://www.openstreetmap.org/#map=17/-12.05/-77.04", LIMA),
        ("https://www.google.com/maps/search/12,+3rd+Avenue/@23.977,121.604,17z", HUALIEN),
        ("https://maps.google.com/?q=12,+3rd+Avenue", None),
        ("https://maps.google.com/?q=23.977,121.604,17z", HUALIEN),
        ("https://maps.app.goo.gl/abc123", None),
        ("24.01,", None),
        ("23,977", None),
        ("23.977121.604", None),
        ("5 12", None),
        ("Calle 12.5, 3", None),
        ("23.977 N 121.604 N", None),
        ("123.977 N 21.604 E", None),
        ("23°78'N 121°36'E", None),
        ("0.0, 0.0", None),
        ("", None),
    ],
)
def test_a_position_is_read_or_left_alone(text, point):
    assert read_position(text) == point


def test_no_report_is_refused_for_its_position(serve):
    served = serve()
    placed = served.public.ask("witness", {"text": "a", "position": "23,977° N 121,604° E"})
    worded = served.public.ask("witness", {"text": "b", "position": "Behind the market"})
    assert (placed["problems"], len(worded["problems"])) == ([], 1)
    first, second = (served.admin.reports(number=one["number"])[0] for one in (placed, worded))
    assert (first["latitude"], first["longitude"]) == HUALIEN
    assert (second["latitude"], second["position_text"]) == (None, "Behind the market")
    refused = served.public.post("volunteer", json={"name": "a", "position": "At home"})
    assert "23.977, 121.604" in refused.json()["error"]
