"""What is shown of an address, and what is sent."""

import pytest

from dsp.basics.errors import InputError
from dsp.sources.network.address import is_address, parse_address, shown_form


@pytest.mark.parametrize(
    ("password", "meant"),
    [
        ("plain", "plain"),
        ("a%40b%2Fc", "a@b/c"),
        ("a@b", "a@b"),
        ("a/b", "a/b"),
        ("a#b", "a#b"),
        ("?a:b", "?a:b"),
    ],
)
def test_odd_passwords_are_understood_and_not_shown(password, meant):
    address = parse_address(f"HTTP://me:{password}@radio.test:8000/live.mp3?token=1#part")
    assert (address.user, address.password) == ("me", meant)
    assert f"{address}" == f"{address!r}" == "http://radio.test:8000/live.mp3"
    assert address.without_login == "http://radio.test:8000/live.mp3?token=1"


@pytest.mark.parametrize(
    "text",
    [
        "http://me:123/SECRET@radio.test/a",
        "http://me:a@SECRET/b@radio.test/a",
        "http://me:a/b@radio.test/a?mail=a@SECRET",
        "http://me:SECRET",
        "http://radio.test/a\nSECRET",
        "http:/me:SECRET@radio.test/a",
        " https://me:SECRET@radio.test/a",
        "ftp://me:SECRET@radio.test/a",
    ],
)
def test_a_doubtful_address_is_refused_without_its_secret(text):
    with pytest.raises(InputError) as raised:
        parse_address(text)
    assert "SECRET" not in f"{raised.value} {shown_form(text)}"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("http://[::1]:80/a?b", "http://[::1]:80/a"),
        ("http://radio.test/take@2.wav", "http://radio.test/take@2.wav"),
        ("http://radio.test?mail=a@b", "http://radio.test"),
        ("srt://radio.test:9?streamid=#!::r=a&passphrase=b", "srt://radio.test:9"),
        ("rtsp://camera.test/user=a&password=b", "rtsp://camera.test/user=a&password=..."),
    ],
)
def test_shown_form(text, shown):
    assert shown_form(text) == shown


@pytest.mark.parametrize("name", ["take.wav", "C://take.wav", "http.wav", "./http://a", "a?b#c"])
def test_a_path_is_no_address(name):
    assert not is_address(name)
    assert shown_form(name) == name
