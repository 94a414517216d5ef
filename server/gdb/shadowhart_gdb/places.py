"""What GDB's symbols say about an address."""

import re
from typing import Optional

import gdb


def printable(text: str) -> str:
    """Names come from the program's file, and must not drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(path: str) -> str:
    """As GDB's commands take a file's name."""
    return re.sub(r"""([\s\\'"])""", r"\\\1", path)


def _symbol_at(address: int) -> Optional[tuple[str, int]]:
    found = re.search(r"<(.*?)(?:\+(\d+))?(?: (?:at|in) .*)?>$", gdb.format_address(address), re.DOTALL)
    return (found[1], int(found[2] or 0)) if found else None


def function_start(address: int) -> Optional[int]:
    symbol = _symbol_at(address)
    return address - symbol[1] if symbol else None


def _function_name(address: int) -> Optional[str]:
    """The innermost function, which may be inlined, since that is the one that the line belongs to."""
    block = gdb.current_progspace().block_for_pc(address)
    while block is not None and block.function is None:
        block = block.superblock
    if block is not None and block.function is not None:
        return block.function.print_name
    symbol = _symbol_at(address)
    return symbol[0] if symbol else None


def describe(address: int, *, is_return: bool) -> str:
    """As in a backtrace: `0x80000158 in inner at smash.c:33`. A return address belongs to the call before it."""
    inside = max(address - is_return, 0)
    name, line = _function_name(inside), gdb.find_pc_line(inside)
    text = f"{address:#x}" + (f" in {name}" if name else "")
    return printable(text + (f" at {line.symtab.filename}:{line.line}" if line.symtab else ""))


def source_line(address: int) -> Optional[str]:
    """With its number, as `list` shows it."""
    line = gdb.find_pc_line(address)
    if line.symtab is None or line.line == 0:
        return None
    try:
        with open(line.symtab.fullname(), encoding="utf-8", errors="replace") as source:
            return f"{line.line}\t{printable(source.readlines()[line.line - 1].strip().expandtabs())}"
    except (OSError, IndexError):
        return None


def write_place(title: str, address: int, *, is_return: bool = False) -> None:
    gdb.write(f"{title} {describe(address, is_return=is_return)}\n")
    line = source_line(address - is_return)
    if line:
        gdb.write(f"{line}\n")
