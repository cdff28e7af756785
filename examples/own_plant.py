"""A plant of your own at the far end of the link, in lock-step. Linux or macOS.

python examples/own_plant.py    prints the command that runs the controller against it
"""

import os
import pty
import struct
import tty
from pathlib import Path

import numpy as np

from boards.load import load_board
from hal.chips.opt4048 import crc
from hal.link.framing import Frame, Parser, encode
from hal.link.messages import PINS, Greeting, unpack_batch

BOARD = Path(__file__).with_name("own_plant.toml")
# Each group's counts on the OPT4048's X, Y, Z and wideband channels, at full duty and 25 °C.
COUNTS = np.array([[2.4, 1.2, 0.003, 6.0], [0.6, 2.6, 0.17, 6.3], [0.6, 0.5, 1.6, 5.8]]) * 1e6
LOSS_PER_K, LOSS_PER_S = np.array([0.007, 0.001, 0.0]), np.array([0.0, 0.0, 0.0003])
SENSOR, THERMOMETER, END_S = 0x44, 0x48, 510


class Plant:
    def __init__(self) -> None:
        self.time_s, self.board_c, self.duties = 0.0, 25.0, np.zeros(3)
        self.config, self.done_s, self.rounds = 0x3208, 0.0, 0

    def light(self) -> np.ndarray:
        """Red fades with heat, and blue with a very fast age."""
        return self.duties * np.exp(-LOSS_PER_K * (self.board_c - 25) - LOSS_PER_S * self.time_s)

    def advance(self, duration_s: float) -> None:
        self.time_s += duration_s
        final_c = 25 + 15 * self.duties.sum()
        self.board_c = final_c + (self.board_c - final_c) * np.exp(-duration_s / 100)

    def read(self, address: int, register: int) -> bytes:
        if address == THERMOMETER:
            return {0: round(self.board_c * 128), 1: 0x0020}[register].to_bytes(2)
        if register == 0x0A:  # The mode bits clear when the round is over.
            return (self.config & ~(0x30 * (self.time_s >= self.done_s))).to_bytes(2)
        if register == 0x0C:
            return bytes(2)
        exponent, counter, words = self.config >> 10 & 15, self.rounds % 16, []
        for counts in self.light() @ COUNTS + 1:
            mantissa = min(int(counts) >> exponent, 0xFFFFF)
            words.append(
                exponent << 28 | mantissa << 8 | counter << 4 | crc(exponent, mantissa, counter)
            )
        return struct.pack(">4I", *words)

    def perform(self, code: int, data: bytes) -> bytes | None:
        """The answer to one operation of docs/wire-protocol.md; None if there is no such code."""
        if code == 0x03:
            pin, period_ns, high_ns = struct.unpack("<BII", data)
            self.duties[pin - PINS.index("pwm0")] = high_ns / period_ns
        elif code == 0x05 and data[0] == SENSOR:
            self.config, self.rounds = int.from_bytes(data[2:]), self.rounds + 1
            window_s = {5: 0.0127, 8: 0.1, 9: 0.2, 10: 0.4}[self.config >> 6 & 15]
            self.done_s = self.time_s + 4 * window_s
        elif code == 0x06:
            return self.read(data[0], data[1])
        elif code == 0x43:
            self.advance(*struct.unpack("<d", data))
            return struct.pack("<d", self.time_s)
        return b"" if code in (0x03, 0x05) else None


def reply(plant: Plant, batch: bytes) -> bytes:
    answers = []
    for code, data in unpack_batch(batch):
        if (answer := plant.perform(code, data)) is None:
            return bytes([len(answers), 38]) + b"".join(answers)
        answers.append(answer)
    return bytes([len(answers), 0]) + b"".join(answers)


def main() -> None:
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    print(f"backlight run --board {BOARD} --bus serial:{os.ttyname(theirs)}", flush=True)
    plant, parser, last, shown_s = Plant(), Parser(), Frame(0x82, -1), 0
    greeting = Greeting.of(load_board(BOARD)).pack()
    while plant.time_s < END_S:
        for kind, sequence, body in parser.feed(os.read(ours, 4096)):
            if kind == 0x01:
                last = Frame(0x82, -1)
                os.write(ours, encode(Frame(0x81, sequence, greeting)))
            elif kind == 0x02:
                if sequence != last.sequence:  # A batch that is sent twice is done once.
                    last = Frame(0x82, sequence, reply(plant, body))
                os.write(ours, encode(last))
        if plant.time_s > shown_s + 100:
            shown_s += 100
            print(f"{shown_s} s: light {plant.light().round(4)}, duties {plant.duties.round(4)}")


if __name__ == "__main__":
    main()
