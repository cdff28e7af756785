"""The HTTP API of one real daemon, and the commands that use it."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack

import pytest
from openapi_schema_validator import OAS31Validator
from openapi_spec_validator import validate

from backlight.calibration.data.files import save_calibration
from boards.errors import InputError
from boards.load import SHIPPED
from tests.standins.daemon import calibration, cli, running

NAME = '<b>"Ünit"\\\n\x1b[2J'
SETTING = ("on", "brightness", "white", "white_k", "white_share", "auto")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    text = (SHIPPED / "reference.toml").read_text()
    (folder / "b.toml").write_text(text.replace('name = "reference"', f"name = {json.dumps(NAME)}"))
    save_calibration(folder / "calibration.json", calibration())
    with running(folder, board=folder / "b.toml") as daemon:
        yield daemon
        assert "Traceback" not in daemon.log
        assert "\x1b" not in daemon.log


def setting_of(daemon):
    status = daemon.get()
    return [status[key] for key in SETTING]


def test_a_change_shows_in_its_own_answer_and_leaves_the_rest_alone(daemon):
    daemon.put(on=True, brightness=0.4, white="2856K")
    status = daemon.put(on=False)
    assert status["brightness"] == 0.4
    assert status["white"] == pytest.approx([0.4476, 0.4074], abs=2e-4)  # CIE illuminant A
    assert daemon.until(lambda status: status["state"] == "off")["luminance"] == 0
    daemon.put(on=True, white=[0.3, 0.32])
    status = daemon.until(lambda status: status["xy"])
    assert (status["white"], status["white_k"], status["board"]) == ([0.3, 0.32], None, NAME)


def test_a_fade_passes_through_the_levels_between(daemon):
    daemon.put(on=True, brightness=0.1)
    daemon.until(lambda status: status["level"] == 0.1)
    daemon.put(brightness=0.9, fade_s=600)
    assert daemon.until(lambda status: status["level"] > 0.1)["level"] < 0.5
    daemon.put(brightness=0.5)


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (b"", 400, "not valid JSON"),
        (b'{"brightness": NaN}', 400, "not valid JSON"),
        (b'{"white": "\xff"}', 400, "not valid JSON"),
        (b'{"\\ud800": 1}', 400, "not valid JSON"),
        (b'{"brightness": 1e999}', 400, "out of range"),
        (b"[0.4]", 400, "JSON object"),
        (b"[" * 3000, 400, "lists and objects"),
        (b'{"brightness": 1.5}', 400, "from 0 to 1"),
        (b'{"brightness": true}', 400, "must be a number"),
        (b'{"brightness": null}', 400, "must be a number"),
        (b'{"brightnes": 0.1}', 400, "Did you mean brightness"),
        (b'{"on": 1}', 400, "true or false"),
        (b'{"brightness": 0.11, "white": "warm"}', 400, "names no white"),
        (b'{"brightness": 0.11, "white": [0.7, 0.7]}', 400, "no colour"),
        (b'{"brightness": 0.11, "fade_s": -1}', 400, "fade_s"),
        (b'{"brightness": 0.11, "white_share": 0.5}', 400, "white LEDs"),
        (b'{"brightness": 0.11}' + b" " * 5000, 413, "4096 bytes"),
    ],
    ids=range(17),
)
def test_bad_input_gets_its_reason_and_changes_nothing(daemon, body, code, words):
    before = setting_of(daemon)
    answer = daemon.request("PUT", "/api/v1/light", body)
    assert answer[0] == code
    assert words in json.loads(answer[1])["error"]
    assert setting_of(daemon) == before


def test_a_page_from_elsewhere_is_refused_and_our_own_is_not(daemon):
    def put(**headers):
        return daemon.request("PUT", "/api/v1/light", '{"brightness": 0.77}', headers)[0]

    before = setting_of(daemon)
    assert put(Origin="http://other.example") == put(Origin="null") == 403
    assert put(Origin="http://127.0.0.1:1") == 403
    assert put(Origin="http://other.example", Host="other.example") == 403
    assert setting_of(daemon) == before
    assert put(Origin=daemon.url) == 200


def test_idle_connections_are_turned_out_and_broken_requests_are_answered(daemon):
    with ExitStack() as stack:
        links = [
            stack.enter_context(socket.create_connection(("127.0.0.1", daemon.port), 60))
            for _ in range(140)
        ]
        assert links[0].recv(999).startswith(b"HTTP/1.1 503")
        assert daemon.request("GET", "/nothing")[0] == 404
        code, body = daemon.request("POST", "/api/v1/light")
        assert (code, b"Use PUT." in body) == (405, True)
        links[-1].sendall(b"\x16\x03\x01 hello\r\n\r\n")
        assert b" 400 " in links[-1].recv(999)


def test_the_description_is_valid_openapi_and_fits_the_real_answer(daemon):
    document = daemon.get("/api/v1/openapi.json")
    validate(document)
    assert {"/api/v1/status", "/api/v1/light", "/metrics"} <= document["paths"].keys()
    answer = document["paths"]["/api/v1/status"]["get"]["responses"]["200"]
    schema = answer["content"]["application/json"]["schema"]
    OAS31Validator(schema | {"components": document["components"]}).validate(daemon.get())


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs `apt install prometheus`")
@pytest.mark.parametrize("on", [False, True])
def test_promtool_accepts_the_metrics(daemon, on):
    daemon.put(on=on, brightness=0.25)
    _, body = daemon.request("GET", "/metrics")
    done = subprocess.run(["promtool", "check", "metrics"], input=body, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\nbacklight_brightness_ratio 0.25\n" in body


def test_set_and_status_work_through_the_api(daemon):
    url = ["--url", daemon.url]
    done = cli("set", "--on", "--brightness", "40%", "--white", "6500K", "--fade", "0.1", *url)
    assert done.output == "Set: on, brightness 40 %, white 6500 K.\n"
    assert json.loads(cli("status", "--json", *url).output)["brightness"] == 0.4
    words = cli("status", *url).output
    assert "Headroom" in words
    assert "\x1b" not in words
    for flags in ([], ["--brightness", "40"], ["--on", "--fade", "nan"], ["--white-share", "1"]):
        assert isinstance(cli("set", *flags, *url).exception, InputError)


@pytest.mark.parametrize("name", ["{a}", "a/b", "100 %", "🌙"], ids=ascii)
def test_any_name_reaches_the_presets_route(daemon, name):
    assert "Saved" in cli("set", "--save-preset", name, "--url", daemon.url).output
    assert daemon.get()["presets"] == [name]
    assert "Deleted" in cli("set", "--delete-preset", name, "--url", daemon.url).output
    for dots in (".", ".."):
        error = cli("set", "--save-preset", dots, "--url", daemon.url).exception
        assert "cannot be called" in str(error)


def test_status_says_when_nobody_is_there():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        error = cli("status", "--url", f"127.0.0.1:{unused.getsockname()[1]}").exception
    assert "No daemon answers" in str(error)


def test_with_a_token_only_the_page_itself_is_open(tmp_path):
    token = "a-good-long-token"
    with running(tmp_path, env=os.environ | {"BACKLIGHT_TOKEN": token}) as daemon:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
            for path in ("/api/v1/status", "/metrics", "/api/v1/stream"):
                assert daemon.request("GET", path, headers=headers)[0] == 401
            assert daemon.request("PUT", "/api/v1/light", '{"on": false}', headers)[0] == 401
        assert daemon.request("GET", "/")[0] == 200
        assert "wants a token" in str(cli("status", "--url", daemon.url).exception)
        (tmp_path / "token").write_text(f"{token}\r\n", "utf-16")
        done = cli("status", "--json", "--url", daemon.url, "--token-file", tmp_path / "token")
        assert json.loads(done.output)["on"]
        assert token not in daemon.log
