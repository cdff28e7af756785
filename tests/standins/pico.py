"""The firmware on MicroPython's unix port, behind a pseudo-terminal, wired to our chip models.

The words that it gives its state machines are read here as `test_pio.py` shows PIO to read them.
"""

import json
import os
import pty
import shutil
import subprocess
import tempfile
import threading
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from backlight.bringup.pico_install import FILES
from boards import pico_wiring as wiring
from boards.load import load_board
from sim.rig import Rig

HERE = Path(__file__).parent
BUILT = HERE.parents[1] / ".venv" / "micropython" / "bin" / "micropython"
# MicroPython prefers its built-in modules, so ours are put in their place by hand.
START = """
import sys
for name in ("utime", "machine"):
    sys.modules[name] = __import__("standin_" + name)
import main
"""
ENDS, RAISES = -1, -2


def micropython():
    return shutil.which("micropython") or shutil.which(BUILT) or pytest.skip("needs micropython")


class Pico:
    """`port` is a link to its terminal. `calls` holds one example of each kind of call."""

    def __init__(self, name, folder):
        self.rig, self.folder, self.port = Rig(load_board(name)), folder, folder / "ttyACM0"
        self.calls, self.failures, self.mishap = {}, [], 0
        self._lock, self._origin_s = threading.Lock(), time.monotonic()
        self._machines, self._words, self._is_strip = {}, {}, False
        self.beat_s = self.lit_until_s = self._luminance = 0.0
        self.rig.plant.watchers.append(self._watch)
        for file in (*FILES, *(HERE / "micropython").glob("*.py")):
            shutil.copy(file, folder / file.name)

    def plug_in(self):
        fifos = [Path(tempfile.mkdtemp(dir=self.folder)) / "fifo" for _ in range(2)]
        for fifo in fifos:
            os.mkfifo(fifo)
        ours, self._theirs = pty.openpty()
        tty.setraw(self._theirs)
        self.port.symlink_to(os.ttyname(self._theirs))
        names = {"PICO_CALLS": str(fifos[0]), "PICO_ANSWERS": str(fifos[1])}
        command = [micropython(), "-c", START]
        self._process = subprocess.Popen(
            command, stdin=ours, stdout=ours, cwd=self.folder, env=names
        )
        os.close(ours)
        threading.Thread(target=self._serve, args=fifos, daemon=True).start()

    def unplug(self):
        """The script stops dead, with no chance to darken anything."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self.port.unlink()
            os.close(self._theirs)

    @contextmanager
    def now(self):
        with self._lock:
            self.rig.timeline.run_until(time.monotonic() - self._origin_s)
            yield self.rig

    @property
    def xyz(self):
        with self.now() as rig:
            return rig.plant.xyz

    def _watch(self):
        if self._luminance:
            self.lit_until_s = self.rig.timeline.time_s
        self._luminance = self.rig.plant.xyz[1]

    def _serve(self, calls, answers):
        with suppress(BrokenPipeError), calls.open() as lines, answers.open("w") as out:
            for line in lines:
                name, owner, args, kwargs = json.loads(line)
                self.calls[name, len(args), *kwargs] = args, kwargs
                answer = [self.mishap, None]
                self.mishap = 0
                try:
                    with self.now():
                        answer[1] = self._do(name, owner, args, kwargs)
                except OSError as error:
                    answer[0] = 110 if error.errno == 110 else 5
                except Exception as error:
                    self.failures.append(error)
                print(json.dumps(answer), file=out, flush=True)

    def _do(self, name, owner, args, kwargs):
        buses, world = self.rig.buses, self.rig.plant.world
        match name:
            case "SPI.write_readinto":
                return list(buses.spi.transfer(bytes(args[0])))
            case "I2C.writeto":
                buses.i2c.write(args[0], bytes(args[1]))
            case "I2C.readfrom_mem":
                return list(buses.i2c.read(*args))
            case "ADC.read_u16":
                return round(65_535 * buses.pico.read_adc(wiring.ADC.index(owner)))
            case "Pin.value" if owner == wiring.WINDOW[0]:
                self._set_up(True, 1)
            case "Pin.value" if args:
                pin = buses.outputs.get({wiring.VPRG: "vprg", wiring.FAN: "fan"}[owner])
                return pin and pin.set(bool(args[0]))
            case "Pin.value":
                return int(owner != wiring.XERR or not buses.inputs["xerr"].was_low())
            case "disable_irq" if world.vsync_hz:
                return [(wiring.VSYNC, round(n * 1e6 / world.vsync_hz)) for n in range(8, -1, -1)]
            case "disable_irq":
                return []
            case "mem32" if owner == 0x50200000:
                self._set_up(False, 125_000_000 // self._machines[0]["freq"])
            case "StateMachine.__init__" if len(args) > 1:
                self._machines[owner], self._words[owner] = kwargs, []
            case "StateMachine.put":
                for word in args[0] if isinstance(args[0], list) else args:
                    self._put(owner, word)
            case "StateMachine.tx_fifo":
                banks = getattr(self.rig.stage, "banks", ())
                return int(any(bank.armed for bank in banks))
            case "StateMachine.exec" if owner == 6 and args[0] == 0xE001:
                buses.pico.set_windows(0.0, 0, ())
            case "StateMachine.active" if owner == 6 and args[0]:
                tick_s, words = 32 / self._machines[6]["freq"], [self._words[n] for n in (4, 5, 6)]
                frame_s, periods = (sum(words[0]) + 2) * tick_s / 0.99, (words[0][1] + 2) // 320
                buses.pico.set_windows(frame_s, periods, [each[0] * tick_s for each in words])
        return None

    def _set_up(self, is_strip, divider):
        groups = len(self.rig.plant.groups)
        self._phases, self.lengths, self._every = [0] * groups, [0] * groups, [1] * groups
        self._is_strip = is_strip
        self.rig.buses.pico.set_up(is_strip, divider, groups)

    def _put(self, machine, word):
        pins = self.rig.buses.outputs
        if machine == 7:
            self.beat_s = self.rig.timeline.time_s if word else self.beat_s
            pins["enable"].set(True)
            pins["heartbeat"].set(bool(word))
            pins["heartbeat"].set(False)
            pins["enable"].set(bool(word))
        elif not self._words[machine] or (machine > 3 and not self._is_strip):
            self._words[machine].append(word)  # It is only being loaded.
        elif self._is_strip:
            on, skipped, rest = word & 0x1FFF, word >> 13 & 0xFF, word >> 21
            self._phases[machine] = (self._phases[machine] + 4 * (on // 4 + rest + 6)) % 6144
            self.lengths[machine], self._every[machine] = on and on + 2, skipped + 1
            self.rig.buses.pico.set_pulses(self._phases, self.lengths, self._every)
        elif word & 1:
            self.rig.stage.banks[machine].arm()
        else:
            self._phases[machine] += (word >> 1) - 4090
            self.rig.buses.pico.set_pulses(self._phases, self.lengths)


@contextmanager
def plugged_in(name, folder):
    micropython()
    (folder / "pico").mkdir()
    pico = Pico(name, folder / "pico")
    pico.plug_in()
    try:
        yield pico
    finally:
        pico.unplug()
    assert not pico.failures
