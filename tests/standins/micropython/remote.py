"""Runs on MicroPython: passes each call of `machine` and `rp2` to the test, over two FIFOs."""

import json
import os
from array import array

_calls = open(os.getenv("PICO_CALLS"), "w")  # noqa: PTH123, SIM115
_answers = open(os.getenv("PICO_ANSWERS"), "rb")  # noqa: PTH123, SIM115


def _plain(value):
    if isinstance(value, (bytes, bytearray, array)):
        return list(value)
    return "function" if callable(value) else getattr(value, "id", value)


def call(name, owner, args, kwargs):
    plain = {key: _plain(value) for key, value in kwargs.items()}
    _calls.write(json.dumps([name, owner, [_plain(each) for each in args], plain]) + "\n")
    errno, answer = json.loads(_answers.readline())
    if errno < 0:
        raise SystemExit if errno == -1 else MemoryError
    if errno:
        raise OSError(errno)
    return answer


class Remote:
    def __init__(self, *args, **kwargs):
        self.id = _plain(args[0])
        self.call("__init__", *args, **kwargs)

    def call(self, method, *args, **kwargs):
        return call(type(self).__name__ + "." + method, self.id, args, kwargs)

    def __getattr__(self, method):
        return lambda *args, **kwargs: self.call(method, *args, **kwargs)
