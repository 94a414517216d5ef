"""Shows CFI instructions by name. The server owns the encodings, and knows the hart's dialect."""

import functools
from typing import Optional

import gdb
import gdb.disassembler
from gdb.disassembler import DisassembleInfo, DisassemblerResult

from .server import Refused, current_connection, query


@functools.lru_cache(maxsize=1)
def _encodings(_connection: object) -> list[tuple[int, int, int]]:
    """The length, mask and match of each CFI instruction."""
    try:
        return [(encoding["length"], encoding["mask"], encoding["match"]) for encoding in query("encodings")]
    except Refused:
        return []


class CfiDisassembler(gdb.disassembler.Disassembler):
    def __init__(self) -> None:
        super().__init__("shadowhart")

    def __call__(self, info: DisassembleInfo) -> Optional[DisassemblerResult]:
        try:
            encodings = _encodings(current_connection())
            length = 4 if bytes(info.read_memory(1))[0] & 3 == 3 else 2
            word = int.from_bytes(info.read_memory(length), "little")
            if not any(size == length and (word ^ match) & mask == 0 for size, mask, match in encodings):
                return None
            text = query("disassemble", word=word, address=hex(info.address))["text"]
        except (Refused, gdb.error):
            return None
        # In the style of GDB's own lines.
        return DisassemblerResult(length, text.replace(", ", ",").replace(" ", "\t", 1))


def install() -> None:
    for architecture in ("riscv", "riscv:rv32", "riscv:rv64"):
        gdb.disassembler.register_disassembler(CfiDisassembler(), architecture)
    # `run` reads the program again, and it may now be in the other dialect.
    for event in (gdb.events.exited, gdb.events.new_objfile):
        event.connect(lambda _event: _encodings.cache_clear())
