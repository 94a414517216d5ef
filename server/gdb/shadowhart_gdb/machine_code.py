"""Reads machine code, as the server decodes it, to learn what a function does with its return address."""

from enum import IntEnum
from typing import NamedTuple, Optional

from .places import function_start
from .server import Refused, query, selected_thread

# The numbers of registers, in instructions and to GDB, whose names for them depend on its settings.
ZERO, RA, SP, GP, TP, T0, FP, PC = 0, 1, 2, 3, 4, 5, 8, 32

POPS = {"sspop", "sspopchk"}
BRANCHES = {"beq", "bne", "blt", "bge", "bltu", "bgeu"}

# Further from its symbol than this, code is taken to be no part of that function.
LONGEST_FUNCTION = 1 << 16


class Instruction(NamedTuple):
    """A compressed instruction is the one that it stands for. A field that it lacks is zero."""

    address: int
    length: int
    name: str
    rd: int
    rs1: int
    rs2: int
    imm: int

    @property
    def is_call(self) -> bool:
        return self.name in ("jal", "jalr") and self.rd != ZERO

    @property
    def is_jump(self) -> bool:
        return self.name in ("jal", "jalr", "sret", "mret") and self.rd == ZERO

    @property
    def is_straight(self) -> bool:
        return not (self.is_call or self.is_jump or self.name in BRANCHES)

    @property
    def target(self) -> Optional[int]:
        """Where a direct jump, branch or call leads."""
        return self.address + self.imm if self.name == "jal" or self.name in BRANCHES else None


class Evidence(IntEnum):
    """How much speaks for an address being where a function returns to."""

    NONE = 0
    AFTER_A_CALL = 1
    AFTER_A_CALL_OF_IT = 2


def _decode(address: int, size: int) -> list[Instruction]:
    try:
        rows = query("code", thread=selected_thread(), address=hex(address), size=size)
    except Refused:
        return []
    instructions = []
    for row in rows:
        instructions.append(Instruction(address, *row))
        address += instructions[-1].length
    return instructions


def instruction_at(address: int) -> Optional[Instruction]:
    return next(iter(_decode(address, 1)), None)


def function_before(pc: int) -> list[Instruction]:
    """From the start of the function up to, but without, the instruction at `pc`."""
    start = function_start(pc - 1)
    return _decode(start, pc - start) if start is not None and pc - start < LONGEST_FUNCTION else []


def has_entry(pc: int, *, is_return: bool) -> bool:
    """Whether the function at `pc` has pushed to the shadow stack, and not yet popped."""
    if not is_return and function_start(pc) == pc:
        return False
    pushed = ever_pushed = False
    pushed_at_target: dict[Optional[int], bool] = {}
    for instruction in function_before(pc):
        if instruction.name == "sspush":
            pushed = ever_pushed = True
        elif instruction.name in POPS:
            pushed = False
        elif not instruction.is_call:
            pushed_at_target[instruction.target] = pushed
        if instruction.is_jump:
            # With no branch to it so far, what follows is a loop's body or a case of a switch: inside the frame.
            pushed = pushed_at_target.get(instruction.address + instruction.length, ever_pushed)
    return pushed


def follows_millicode_call(address: int) -> bool:
    """Such a call links through t0, and the guard keeps no record of it."""
    call = instruction_at(address - 4)
    return call is not None and call.is_call and call.rd == T0


def evidence(return_address: int, function: Optional[int]) -> Evidence:
    for length in (4, 2):
        call = instruction_at(return_address - length)
        if call and call.length == length and call.is_call:
            return Evidence.AFTER_A_CALL_OF_IT if function and call.target == function else Evidence.AFTER_A_CALL
    return Evidence.NONE


def frame_pointer_above_sp(return_address: int) -> Optional[int]:
    """s0 - sp in the body of the function that `return_address` is in, if it keeps a frame pointer in s0."""
    # Registers whose value is known, as a number or, for sp and s0, from where sp was at the entry.
    known = {SP: 0, ZERO: 0}
    has_frame_pointer = False
    for instruction in function_before(return_address):
        if not instruction.is_straight:
            break
        _, _, name, rd, rs1, rs2, imm = instruction
        if name not in ("add", "addi", "addw", "addiw", "lui", "sub") or rs1 not in known or rs2 not in known:
            continue
        known[rd] = known[rs1] + imm + (-known[rs2] if name == "sub" else known[rs2])
        # The psABI has the frame pointer hold the sp of the entry.
        has_frame_pointer |= rd == FP and SP in (rs1, rs2) and known[FP] == 0
    return -known[SP] if has_frame_pointer else None
