"""Open-loop firmware for the `strip` board, with a vice for each argument that it may be given.

It is written from docs/wire-protocol.md, and loads nothing of ours.
"""

import os
import struct
import subprocess
import sys
import time
import zlib

GREETING, VICE = bytes.fromhex(sys.argv[1]), sys.argv[2]
DUTIES = 0.4, 0.25, 0.17
sequence = 0


def request(kind, body):
    global sequence
    sequence = (sequence + 1) % 256
    plain = bytes([kind, sequence]) + body
    plain += struct.pack("<I", zlib.crc32(plain))
    stuffed = b"".join(bytes([len(run) + 1]) + run for run in plain.split(b"\0"))
    os.write(1, b"\0" + stuffed + b"\0")
    if VICE == "deaf":
        return b""
    reply = b""
    while reply.count(0) < 2:
        reply += os.read(0, 4096) or sys.exit()
    reply, runs = reply.strip(b"\0"), []
    while reply:
        runs.append(reply[1 : reply[0]])
        reply = reply[reply[0] :]
    return b"\0".join(runs)[4:-4]


def do(code, data=b""):
    return request(2, struct.pack("<BH", code, len(data)) + data)


def misbehave():
    print("about to misbehave", file=sys.stderr, flush=True)
    if VICE == "crash":
        os.abort()
    if VICE == "quit":
        sys.exit(0)
    if VICE == "hang":
        child = subprocess.Popen(["sleep", "100"])
        print(os.getpid(), child.pid, file=sys.stderr, flush=True)
        time.sleep(100)
    while VICE == "spin":
        do(0x43, struct.pack("<d", 1e-9))
    if VICE == "chatter":
        os.write(1, b"temperature is 25\n")
    if VICE == "misuse":
        do(0x05, b"\x48\x42\x00\x00")
    if VICE == "peek":
        do(0x42)


if VICE != "rude":
    request(1, GREETING)
while VICE == "deaf":
    do(0x07, bytes(200))
do(0x43, struct.pack("<d", 0))
do(0x05, b"\x40\x00\x20")  # Wake the PCA9685, with auto-increment.
do(0x43, struct.pack("<d", 0.001))
now_s, heard, count = 0.0, [], None
while True:
    level, x, y, fade_s, number = struct.unpack("<4fH", do(0x44))
    if number != count:
        count = number
        print(f"{count}: {level:.2f} {x:.4f} {y:.4f} {fade_s:g}", file=sys.stderr, flush=True)
    heard.append(level)
    if VICE == "late":
        level = heard[max(len(heard) - 10, 0)]
    if VICE == "blink":
        level *= 0.1 if len(heard) % 2 else 1
    if VICE == "lie":
        level /= 10
        do(0x40, struct.pack("<4f", level, x, y, 0))
        do(0x41, bytes([4, 1]))
    if VICE != "dark":
        do(
            0x05,
            b"\x40\x06"
            + b"".join(struct.pack("<HH", 0, int(4095 * level * d) or 4096) for d in DUTIES),
        )
    (now_s,) = struct.unpack("<d", do(0x43, struct.pack("<d", 0.1)))
    if 2 <= now_s < 2.1:
        misbehave()
