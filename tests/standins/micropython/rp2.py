"""Runs on MicroPython, in place of the Pico's `rp2`."""

from remote import Remote, call


class PIO(Remote):
    OUT_LOW, OUT_HIGH, SHIFT_RIGHT = 2, 3, 1


class StateMachine(Remote):
    pass


def asm_pio(**settings):
    call("asm_pio", None, [], settings)

    def assemble(body):
        opcodes = []
        body.__globals__["word"] = opcodes.append
        body()
        return opcodes

    return assemble
