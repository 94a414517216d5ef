"""Reads machine code, through GDB's disassembler, to learn what a function does with its return address."""

import re
from enum import IntEnum
from typing import NamedTuple, Optional

import gdb

from .places import function_start

PUSHES = {"sspush", "c.sspush"}
POPS = {"sspop", "sspopchk", "c.sspopchk"}
CALLS = {"jal", "jalr"}
JUMPS = {"j", "jr", "ret", "sret", "mret"}
BRANCH = re.compile(r"j|b(eq|ne|lt|ge|gt|le)[uz]?")

# Further from its symbol than this, code is taken to be no part of that function.
LONGEST_FUNCTION = 1 << 16


class Instruction(NamedTuple):
    address: int
    length: int
    name: str
    operands: list[str]

    @property
    def target(self) -> Optional[int]:
        """Where a direct jump, branch or call leads."""
        return int(self.operands[-1], 16) if re.fullmatch("0x[0-9a-f]+", self.operands[-1]) else None


class Evidence(IntEnum):
    """How much speaks for an address being where a function returns to."""

    NONE = 0
    AFTER_A_CALL = 1
    AFTER_A_CALL_OF_IT = 2


def _disassemble(first: int, last: int) -> list[Instruction]:
    try:
        listing = gdb.selected_inferior().architecture().disassemble(first, last)
    except (gdb.error, OverflowError, ValueError):
        return []
    instructions = []
    for line in listing:
        name, operands, *_ = line["asm"].split() + [""]
        instructions.append(Instruction(line["addr"], line["length"], name, operands.split(",")))
    return instructions


def instruction_at(address: int) -> Optional[Instruction]:
    return next(iter(_disassemble(address, address)), None)


def _function_before(pc: int) -> list[Instruction]:
    """From the start of the function up to, but without, the instruction at `pc`."""
    start = function_start(pc - 1)
    return _disassemble(start, pc - 1) if start is not None and pc - start < LONGEST_FUNCTION else []


def has_entry(pc: int, *, is_return: bool) -> bool:
    """Whether the function at `pc` has pushed to the shadow stack, and not yet popped."""
    if not is_return and function_start(pc) == pc:
        return False
    pushed = ever_pushed = False
    pushed_at_target: dict[Optional[int], bool] = {}
    for instruction in _function_before(pc):
        if instruction.name in PUSHES:
            pushed = ever_pushed = True
        elif instruction.name in POPS:
            pushed = False
        elif BRANCH.fullmatch(instruction.name):
            pushed_at_target[instruction.target] = pushed
        if instruction.name in JUMPS:
            # With no branch to it so far, what follows is a loop's body or a case of a switch: inside the frame.
            pushed = pushed_at_target.get(instruction.address + instruction.length, ever_pushed)
    return pushed


def evidence(return_address: int, function: Optional[int]) -> Evidence:
    for length in (4, 2):
        call = instruction_at(return_address - length)
        if call and call.length == length and call.name in CALLS:
            return Evidence.AFTER_A_CALL_OF_IT if function and call.target == function else Evidence.AFTER_A_CALL
    return Evidence.NONE


def frame_pointer_above_sp(return_address: int) -> Optional[int]:
    """s0 - sp in the body of the function that `return_address` is in, if it keeps a frame pointer in s0."""
    # Registers whose value is known, as a number or, for sp and s0, from where sp was at the entry.
    known = {"sp": 0, "zero": 0}

    def value(operand: str) -> Optional[int]:
        return int(operand, 0) if re.fullmatch(r"-?\d\w*", operand) else known.get(operand)

    has_frame_pointer = False
    for _, _, name, (result, *operands) in _function_before(return_address):
        if name in CALLS or name in JUMPS or BRANCH.fullmatch(name):
            break
        values = [number for number in map(value, operands) if number is not None]
        if not operands or len(values) < len(operands):
            continue
        if name in ("add", "addi", "addw", "addiw", "mv", "li"):
            known[result] = sum(values)
        elif name == "sub":
            known[result] = values[0] - values[1]
        elif name == "lui":
            known[result] = ((values[0] << 12) ^ (1 << 31)) - (1 << 31)
        # The psABI has the frame pointer hold the sp of the entry.
        has_frame_pointer |= (result, operands[0], known.get("s0")) == ("s0", "sp", 0)
    return -known["sp"] if has_frame_pointer else None
