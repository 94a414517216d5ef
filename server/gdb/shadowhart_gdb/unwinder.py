"""Unwinds the frames whose return address is wrong, and leaves all others to GDB.

An unwinder cannot ask GDB what it would have said, nor ask the server, as that empties GDB's frame cache.
So a repair is made beforehand, from the caller's registers as GDB found them, and the unwinder only hands it out.
"""

from enum import Enum, auto
from typing import Optional

import gdb
import gdb.unwinder

from .machine_code import FP, GP, PC, RA, SP, TP, frame_pointer_above_sp
from .places import function_start
from .registers import AnyFrame, FrameId, Registers, Unwound, known_registers, unsigned, word
from .server import selected_thread


class Kind(Enum):
    """Why GDB alone would find the wrong caller."""

    SMASHED = auto()
    HANDLER = auto()
    REFUSED_TARGET = auto()


# By thread, then by the pc and sp of the frame to unwind.
_repairs: dict[int, dict[tuple[int, int], tuple[Kind, Unwound]]] = {}


def _key(frame: AnyFrame) -> tuple[int, int]:
    return unsigned(frame.read_register(PC)), unsigned(frame.read_register(SP))


def _repair_of(frame: AnyFrame) -> Optional[tuple[Kind, Unwound]]:
    repairs = _repairs and _repairs.get(selected_thread())
    return repairs.get(_key(frame)) if repairs else None


def kind_of(frame: gdb.Frame) -> Optional[Kind]:
    repair = _repair_of(frame)
    return repair[0] if repair else None


def frame_at(level: int) -> gdb.Frame:
    """Or the outermost, if there are fewer."""
    frame = gdb.newest_frame()
    for _ in range(level):
        frame = frame.older() or frame
    return frame


class ShadowStackUnwinder(gdb.unwinder.Unwinder):
    def __init__(self) -> None:
        super().__init__("shadowhart")

    def __call__(self, frame: gdb.PendingFrame) -> Optional[gdb.UnwindInfo]:
        repair = _repair_of(frame)
        if repair is None:
            return None
        _, found = repair
        info = frame.create_unwind_info(found.frame_id)
        for register, value in found.caller_registers.items():
            info.add_saved_register(register, value)
        return info


def add(frame: gdb.Frame, kind: Kind, unwound: Unwound) -> None:
    _repairs.setdefault(selected_thread(), {})[_key(frame)] = kind, unwound
    gdb.invalidate_cached_frames()


def forget() -> None:
    if _repairs:
        _repairs.clear()
        gdb.invalidate_cached_frames()


def forget_smashed() -> None:
    """Those of the selected thread."""
    repairs = _repairs.get(selected_thread(), {})
    if [repairs.pop(key) for key, (kind, _) in list(repairs.items()) if kind == Kind.SMASHED]:
        gdb.invalidate_cached_frames()


def repair(
    frame: gdb.Frame,
    caller: Optional[gdb.Frame],
    return_address: int,
    next_return_address: Optional[int],
    true_sp: Optional[int] = None,
) -> None:
    """Makes `frame` return to `return_address`. `caller` is the false frame that GDB found, if any."""
    registers = known_registers(caller) if caller else known_registers(frame, (SP, GP, TP))
    if true_sp is not None:
        registers[SP] = word(true_sp, registers[SP])
    sp = registers[SP]
    registers[PC] = registers[RA] = word(return_address, sp)
    registers.update(_lost_frame_pointer(registers, next_return_address))

    # The same identity that GDB gives the frame, so that `next`, `finish` and watchpoints still know it.
    frame_id = FrameId(sp, word(function_start(frame.pc() - (frame.level() > 0)) or frame.pc(), sp))
    add(frame, Kind.SMASHED, Unwound(frame_id, registers))


def has_lost_frame_pointer(frame: gdb.Frame, return_address: Optional[int]) -> bool:
    """An overflow takes the saved frame pointer on its way. Without it, a frame has no locals and no caller."""
    return bool(_lost_frame_pointer(known_registers(frame, (PC, SP, FP)), return_address))


def _lost_frame_pointer(registers: Registers, return_address: Optional[int]) -> Registers:
    sp, pointer = registers[SP], registers.get(FP)
    offset = None if _is_frame_pointer(pointer, return_address) else frame_pointer_above_sp(unsigned(registers[PC]))
    if offset is None or (pointer is not None and unsigned(pointer) == unsigned(sp) + offset):
        return {}
    return {FP: word(unsigned(sp) + offset, sp)}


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
