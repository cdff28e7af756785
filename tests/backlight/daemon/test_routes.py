"""HTTP, a host's serial port and MQTT on one real daemon, with Debian's mosquitto."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import closing

import pytest

from tests.standins.daemon import eventually, running

paho = pytest.importorskip("paho.mqtt.client", reason="the `mqtt` extra is not installed")
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="needs `apt install mosquitto`")
LIGHT = "homeassistant/light/backlight_desk/config"


class Broker:
    """A broker on a free port, and a client of it that stands for Home Assistant."""

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._settings = folder / "mosquitto.conf"
        self._settings.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self.start()

    def start(self):
        self.seen = {}
        command = [MOSQUITTO, "-c", self._settings]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_message = lambda _, __, message: self.seen.update(
            {message.topic: message.payload}
        )
        client.reconnect_delay_set(0.02, 0.02)
        client.connect_async("127.0.0.1", self.port)
        client.loop_start()
        eventually(client.is_connected)

    def close(self):
        self._process.kill()
        self._process.wait()
        self.client.loop_stop()

    def shows(self, topic, payload):
        eventually(lambda: self.seen.get(f"backlight/desk/{topic}") == payload, topic)

    def shows_state(self, **state):
        eventually(lambda: json.loads(self.seen.get("backlight/desk/state", "0")) == state, state)

    def order(self, **message):
        self.client.publish(json.loads(self.seen[LIGHT])["command_topic"], json.dumps(message))

    def refusal_of(self, payload, retain=False):
        self.seen.pop("backlight/desk/error", None)
        self.client.publish("backlight/desk/set", payload, retain=retain)
        return json.loads(eventually(lambda: self.seen.get("backlight/desk/error")))["error"]


@pytest.fixture
def broker(tmp_path):
    with closing(Broker(tmp_path)) as broker:
        yield broker


def test_a_change_on_any_route_shows_on_the_others_through_a_restart_of_the_broker(
    tmp_path, broker
):
    port = tmp_path / "port"
    flags = ["--mqtt", f"mqtt://127.0.0.1:{broker.port}/desk", "--host-port", port]
    with running(tmp_path, *flags) as daemon:
        broker.shows("availability", b"online")
        light = json.loads(eventually(lambda: broker.seen.get(LIGHT)))
        assert (light["schema"], light["color_temp_kelvin"]) == ("json", True)
        assert set(light["supported_color_modes"]) == {"xy", "color_temp"}
        assert not {"color_mode", "color_temp", "xy"} & light.keys(), "removed in 2025.3"

        daemon.until(lambda status: "serial-lost" in status["warnings"])
        near, far = os.openpty()
        port.symlink_to(os.ttyname(far))
        daemon.until(lambda status: "serial-lost" not in status["warnings"])
        with open(near, "r+b", buffering=0) as host, open(far):  # noqa: PTH123

            def say(line):
                host.write(line + b"\r")
                return host.readline()

            broker.order(state="ON", brightness=51, color_temp=4000, transition=0.1)
            broker.shows_state(state="ON", brightness=51, color_mode="color_temp", color_temp=4000)
            assert (daemon.get()["white_k"], say(b"brightness")) == (4000, b"ok 0.2\r\n")

            assert say(b"white 0.3,0.32") == b"ok\r\n"
            xy = {"color_mode": "xy", "color": {"x": 0.3, "y": 0.32}}
            broker.shows_state(state="ON", brightness=51, **xy)
            assert daemon.get()["white"] == [0.3, 0.32]

            daemon.put(on=False, brightness=0.0001)
            broker.shows_state(state="OFF", brightness=1, **xy)
            assert b" on=0 brightness=0.0001 " in say(b"status")

            for payload, words in {
                "ON": "not valid JSON",
                '{"state": "ON", "brightness": 256}': "from 0 to 255",
                '{"state": "ON", "color": {"r": 1}}': "color.r",
                '{"state": "ON", "color_temp": 370}': "from 1000 to 40000",
                '{"state": "ON"}' + " " * 100_000: "over 4096 bytes",
            }.items():
                assert words in broker.refusal_of(payload)
            assert not daemon.get()["on"]

            broker.close()
            daemon.until(lambda status: "mqtt-lost" in status["warnings"])
            assert say(b"brightness 60%") == b"ok\r\n"
            broker.start()
            broker.shows_state(state="OFF", brightness=153, **xy)
            eventually(lambda: LIGHT in broker.seen)
            broker.order(state="ON", color={"x": 0.33, "y": 0.34})
            status = daemon.until(lambda status: status["on"])
            assert (status["white"], status["warnings"]) == ([0.33, 0.34], [])
        daemon.until(lambda status: "serial-lost" in status["warnings"])
        assert "Traceback" not in daemon.log
    broker.shows("availability", b"offline")  # It was killed, so this is its last will.


def test_a_retained_command_is_not_obeyed_and_a_clean_exit_says_offline(tmp_path, broker):
    broker.client.publish("backlight/desk/set", '{"state": "OFF"}', 1, True).wait_for_publish()
    with running(tmp_path, "--mqtt", f"127.0.0.1:{broker.port}/desk") as daemon:
        assert b"retained" in eventually(lambda: broker.seen.get("backlight/desk/error"))
        assert "retained" in broker.refusal_of('{"state": "OFF", "transition": 1}', retain=True)
        assert daemon.get()["on"]
        broker.shows("availability", b"online")
        daemon.process.terminate()
        assert daemon.process.wait() == 0
        broker.shows("availability", b"offline")


def test_the_entities_of_an_earlier_board_are_taken_back(tmp_path, broker):
    switch = "homeassistant/switch/backlight_desk_auto/config"
    broker.client.publish(switch, "{}", 1, True).wait_for_publish()
    with running(tmp_path, "--mqtt", f"127.0.0.1:{broker.port}/desk", board="ccfl"):
        eventually(lambda: broker.seen.get(switch) == b"", "the switch's removal")


def test_the_last_command_of_a_flood_wins_and_on_means_light(tmp_path, broker):
    with running(tmp_path, "--mqtt", f"127.0.0.1:{broker.port}/desk") as daemon:
        eventually(lambda: LIGHT in broker.seen)
        for qos in (0, 1):
            for count in range(3000):
                message = json.dumps({"state": "ON", "brightness": 1 + count % 50})
                broker.client.publish("backlight/desk/set", message, qos)
            broker.client.publish("backlight/desk/set", '{"state": "OFF", "brightness": 0}', qos)
            daemon.until(lambda status: status["state"] == "off")
            broker.order(state="ON")
            assert daemon.until(lambda status: status["luminance"])["brightness"] == 50 / 255

        daemon.put(brightness=0)
        eventually(lambda: json.loads(broker.seen["backlight/desk/state"])["state"] == "OFF")
        assert daemon.until(lambda status: status["warnings"])["warnings"] == ["zero-brightness"]
        assert "backlight/desk/error" not in broker.seen
