"""Unwinds the frames whose return address is wrong, and leaves all others to GDB.

An unwinder cannot ask GDB what it would have said. So a repair is made beforehand, from the caller's registers as GDB
found them, and the unwinder only hands it out.
"""

from typing import NamedTuple, Optional, Union

import gdb
import gdb.unwinder

from .machine_code import frame_pointer_above_sp
from .places import function_start
from .server import hart_of, selected_hart

SAVED_FLOAT_REGISTERS = [f"fs{number}" for number in range(12)]


class FrameId(NamedTuple):
    sp: gdb.Value
    pc: gdb.Value


class Repair(NamedTuple):
    frame_id: FrameId
    caller_registers: dict[str, gdb.Value]


# By hart, then by the pc and sp of the frame to unwind.
_repairs: dict[int, dict[tuple[int, int], Repair]] = {}


def unsigned(value: gdb.Value) -> int:
    return int(value) % (1 << 8 * value.type.sizeof)


def _key(frame: Union[gdb.Frame, gdb.PendingFrame]) -> tuple[int, int]:
    return unsigned(frame.read_register("pc")), unsigned(frame.read_register("sp"))


class ShadowStackUnwinder(gdb.unwinder.Unwinder):
    def __init__(self) -> None:
        super().__init__("shadowhart")

    def __call__(self, frame: gdb.PendingFrame) -> Optional[gdb.UnwindInfo]:
        repairs = _repairs and _repairs.get(hart_of(gdb.selected_thread()))
        found = repairs and repairs.get(_key(frame))
        if not found:
            return None
        info = frame.create_unwind_info(found.frame_id)
        for name, value in found.caller_registers.items():
            info.add_saved_register(name, value)
        return info


def forget(hart: Optional[int] = None) -> None:
    """Drops the repairs of one hart, or of all."""
    dropped = [_repairs.pop(key) for key in list(_repairs) if hart in (None, key)]
    if dropped:
        gdb.invalidate_cached_frames()


def repair(frame: gdb.Frame, caller: gdb.Frame, return_address: int, next_return_address: Optional[int]) -> None:
    """Makes `frame` return to `return_address`. `caller` is the false frame that GDB found."""
    registers = _known_registers(caller)
    sp = registers["sp"]

    def word(number: int) -> gdb.Value:
        return gdb.Value(number.to_bytes(sp.type.sizeof, "little"), sp.type)

    registers["pc"] = registers["ra"] = word(return_address)

    # An overflow takes the saved frame pointer on its way. Without it, the caller has no locals and no caller.
    offset = frame_pointer_above_sp(return_address)
    if offset is not None and not _is_frame_pointer(registers.get("fp"), next_return_address):
        registers["fp"] = word((unsigned(sp) + offset) % (1 << 8 * sp.type.sizeof))

    # The same identity that GDB gives the frame, so that `next`, `finish` and watchpoints still know it.
    frame_id = FrameId(sp, word(function_start(frame.pc() - (frame.level() > 0)) or frame.pc()))
    _repairs.setdefault(selected_hart(), {})[_key(frame)] = Repair(frame_id, registers)
    gdb.invalidate_cached_frames()


def _known_registers(frame: gdb.Frame) -> dict[str, gdb.Value]:
    names = [register.name for group in ("general", "cfi") for register in frame.architecture().registers(group)]
    registers = {}
    for name in names + SAVED_FLOAT_REGISTERS:
        try:
            value = frame.read_register(name)
            value.fetch_lazy()
        except gdb.error:
            continue
        if not value.is_optimized_out:
            registers[name] = value
    return registers


def _is_frame_pointer(pointer: Optional[gdb.Value], return_address: Optional[int]) -> bool:
    """By the psABI, a function's return address lies just below its frame pointer."""
    if pointer is None:
        return False
    size = pointer.type.sizeof
    try:
        below = gdb.selected_inferior().read_memory(unsigned(pointer) - size, size)
    except (gdb.error, OverflowError, ValueError):
        return False
    return int.from_bytes(below, "little") == return_address
