"""The daemon on a simulated unit, ticked by the test so that no real time passes."""

from backlight.configure import build_controller
from backlight.daemon.core import Daemon
from backlight.daemon.host.protocol import LineProtocol
from backlight.daemon.mqtt import home_assistant
from backlight.daemon.state.store import StateStore
from backlight.hil.buses import Connection
from boards.load import load_board
from sim.rig import Rig
from tests.standins.daemon import calibration, cli


def strip_of(leds, folder):
    """The board file of a strip, as `backlight init` writes it."""
    path = folder / f"{leds}.toml"
    assert cli("init", path, "--driver", "pca9685", "--leds", leds).exit_code == 0
    return path


class Light:
    """Only `reference` is calibrated. Any other board runs on its file's figures."""

    def __init__(self, folder, board="reference", lux=300, regulator=None):
        self.folder, self.board, self.regulator = folder, load_board(board), regulator
        self.calibration = calibration() if board == "reference" else None
        self.rig = Rig(self.board, 1, 25)
        with self.rig.plant.changing() as world:
            world.room_lux.move(lux, 0, 0)
        self.start()

    def start(self):
        self.store = store = StateStore(self.folder, self.board, "checksum")
        controller = build_controller(
            self.board, self.calibration, store.learnt(), regulator=self.regulator
        )
        connection = Connection(self.rig.buses)
        self.daemon = Daemon(self.board, connection, controller, store.setting, self.folder)
        self.daemon.loop.hardware.start()
        self.daemon.loop.watchers.append(self._note_time)
        self.tick()

    def restart(self):
        self.store.keep(self.daemon, last_chance=True)
        self.daemon.loop.hardware.stop()
        self.start()

    def tick(self):
        self.daemon._wake()
        self.daemon._serve(self.daemon._wait())
        self.daemon._ticked_s = float("inf")  # However slow the test is, the loop has not stalled.

    def wait(self, duration_s):
        for _ in range(round(duration_s / 0.1)):
            self.rig.timeline.sleep(0.1)
            self.tick()
        return self.status

    @property
    def status(self):
        return self.daemon.snapshot()

    @property
    def level(self):
        """The plant's true light, as a share of the rated luminance."""
        return self.rig.plant.xyz[1] / self.board.panel.rated_cd_m2

    @property
    def state(self):
        """What Home Assistant is told."""
        return home_assistant.state_of(self.status, self.daemon.gamut)

    def http(self, **change):
        self.daemon.change(change, "http")
        self.tick()
        return self.status

    def serial(self, line):
        assert LineProtocol(self.daemon).hear(f"{line}\n".encode()) == b"ok\r\n"
        self.tick()

    def mqtt(self, **message):
        status, setting = self.status, self.daemon.setting
        change = home_assistant.change_of(
            message, setting, False, status.lowest_level, status.presets
        )
        self.daemon.change(change, "mqtt")
        self.tick()

    def _note_time(self, _readings, _command, now_s, _drive):
        self.now_s = now_s
