"""Repairs the frames that no call has made: a trap handler's, and that of a jump's target when the jump is refused."""

import re
from typing import Any, Optional

import gdb

from . import unwinder
from .machine_code import FP, PC, SP, ZERO, function_before
from .places import function_start
from .registers import FrameId, Unwound, known_registers, unsigned, word
from .server import query, selected_thread
from .unwinder import Kind

# Looked through at every stop, so few enough to go unnoticed.
SEARCHED_FRAMES = 100
# What one wants beside an interrupted frame. To hand on every CSR would take a round trip for each.
TRAP_REGISTERS = ["priv", "mstatus", *(mode + name for mode in ("m", "s", "vs") for name in ("epc", "cause", "tval"))]


def is_handler(frame: gdb.Frame) -> bool:
    return unwinder.kind_of(frame) == Kind.HANDLER


def is_refused_target(frame: gdb.Frame) -> bool:
    return unwinder.kind_of(frame) == Kind.REFUSED_TARGET


def repair(special: Any) -> None:
    """For the selected thread, of which the server's `special-frames` has said this."""
    if special["afterRefusedJump"] and not is_refused_target(gdb.newest_frame()):
        _repair_jump(gdb.newest_frame(), int(special["afterRefusedJump"], 16))
    handlers = [range(int(code["start"], 16), int(code["end"], 16)) for code in special["handlers"]]
    frame: Optional[gdb.Frame] = gdb.newest_frame() if handlers else None
    is_return = False
    while frame is not None and frame.level() < SEARCHED_FRAMES:
        if frame.type() == gdb.NORMAL_FRAME:
            # A call that never returns may be a handler's last instruction.
            places = (frame.pc(), frame.pc() - is_return)
            if unwinder.kind_of(frame) is None and any(place in code for code in handlers for place in places):
                frame = _repair_trap(frame, is_return)
            is_return = not is_handler(frame)
        frame = frame.older()


def _repair_jump(frame: gdb.Frame, after_jump: int) -> None:
    """Nothing has run since the jump, so the registers are still those of the function that made it."""
    registers = known_registers(frame)
    frame_id = FrameId(registers[SP], registers[PC])
    registers[PC] = word(after_jump, registers[PC])
    unwinder.add(frame, Kind.REFUSED_TARGET, Unwound(frame_id, registers))


def _repair_trap(frame: gdb.Frame, is_return: bool) -> gdb.Frame:
    """Gives the frame again, since its identity may have changed."""
    level, registers = frame.level(), known_registers(frame)
    pc, sp = registers[PC], registers[SP]
    own = {f"x{number}": hex(unsigned(registers.pop(number))) for number in range(PC) if number in registers}
    interrupted: Any = query("interrupted", thread=selected_thread(), pc=hex(frame.pc()), isReturn=is_return, **own)
    registers.update((number, word(int(value, 16), sp)) for number, value in enumerate(interrupted["x"]) if value)
    registers.update(known_registers(gdb.newest_frame(), TRAP_REGISTERS))
    registers[PC] = word(_as_return_address(int(interrupted["pc"], 16)), pc)

    # The identity that GDB gives the frame, so that `next` and `finish` still know it.
    base = re.search(r"frame at (0x[\da-f]+)", gdb.execute(f"info frame level {level}", to_string=True) or "")
    stack = word(int(base[1], 16), sp) if base and int(base[1], 16) else sp
    frame_id = FrameId(stack, word(function_start(frame.pc() - is_return) or 0, pc))
    unwinder.add(frame, Kind.HANDLER, Unwound(frame_id, registers))
    return unwinder.frame_at(level)


def _as_return_address(pc: int) -> int:
    """GDB looks an outer frame up by the byte before its pc. Where that would mislead it, pc is given one too high."""
    if function_start(pc) == pc:
        return pc + 1
    for last in function_before(pc)[-1:]:
        restores_frame_pointer = last.name in ("ld", "lw") and (last.rd, last.rs1) == (FP, SP)
        return pc + (last.rd == SP or restores_frame_pointer or (last.name, last.rd) == ("jalr", ZERO))
    return pc
