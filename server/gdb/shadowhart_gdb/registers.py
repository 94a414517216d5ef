"""A frame's registers, as an unwinder hands them to GDB."""

from typing import NamedTuple, Sequence, Union

import gdb

from .machine_code import PC

# fs0 to fs11, which GDB numbers from f0 = 33.
SAVED_FLOAT_REGISTERS = [33 + index for index in (8, 9, *range(18, 28))]

AnyFrame = Union[gdb.Frame, gdb.PendingFrame]
Registers = dict[Union[int, str], gdb.Value]


class FrameId(NamedTuple):
    sp: gdb.Value
    pc: gdb.Value


class Unwound(NamedTuple):
    """A frame's identity, and its caller's registers."""

    frame_id: FrameId
    caller_registers: Registers


def unsigned(value: gdb.Value) -> int:
    return int(value) % (1 << 8 * value.type.sizeof)


def word(number: int, like: gdb.Value) -> gdb.Value:
    size = like.type.sizeof
    return gdb.Value((number % (1 << 8 * size)).to_bytes(size, "little"), like.type)


def known_registers(frame: AnyFrame, wanted: Sequence[Union[int, str]] = ()) -> Registers:
    """By default the integer registers and pc, by number, with the saved floating-point ones and the CFI ones."""
    if not wanted:
        cfi = [register.name for register in frame.architecture().registers("cfi")]
        wanted = [*range(PC + 1), *SAVED_FLOAT_REGISTERS, *cfi]
    registers: Registers = {}
    for register in wanted:
        try:
            value = frame.read_register(register)
            value.fetch_lazy()
        except (gdb.error, ValueError):
            continue
        if not value.is_optimized_out:
            registers[register] = value
    return registers
