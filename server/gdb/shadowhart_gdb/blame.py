"""The `cfi blame` command, which turns an lvalue into a place that the server knows."""

import re
from contextlib import suppress
from typing import Any, Optional, Union

import gdb

from . import backtrace
from .places import write_place
from .server import SLOWEST_REPLY_SECONDS, id_of, query, search, selected_thread

CALLERS_WITH_SOURCE = 2
NO_CAUSE = ("unknown", "out-of-history")

ARGUMENTS = re.compile(r"(?:(go)(?:/(\d+))?(?:\s+|$))?(.*)", re.DOTALL)
ADDRESS_AND_SIZE = re.compile(r"(0x[\da-f]+|\d+)(?:\s*,\s*(\d+))?", re.IGNORECASE)


class BlameCommand(gdb.Command):
    """Find the store behind a violation, or behind any value.
Usage: cfi blame [go[/STEP]] [LVALUE | REGISTER | ADDRESS[,SIZE]]

Follows the value back in time, through its copies, to where it went wrong.
Shows that trail, and the cause with its callers if there is one. With no
argument, the value is the one that caused the stop.

With `go`, the machine also moves back to just before the cause, or before
the trail's step with that number. `continue` comes back."""

    def __init__(self) -> None:
        super().__init__("cfi blame", gdb.COMMAND_STATUS)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        match = ARGUMENTS.fullmatch(argument.strip())
        assert match
        go, step, expression = match.groups()
        blame(expression, int(step) if step else bool(go))

    def complete(self, text: str, word: Optional[str]) -> Union[list[str], int]:
        return ["go"] if text in ("", "g") else gdb.COMPLETE_EXPRESSION


def blame(expression: str, go: Union[bool, int]) -> Any:
    """Prints the blame, and gives it. `go` may be an index into the trail."""
    thread = selected_thread()
    place = _place_of(expression) if expression else {}
    found = _travel("blame", thread=thread, go=go, **place)
    gdb.write(found["text"])
    if found["moved"]:
        _land()
        return found
    if "jump" in found:
        _write_source("The jump is", found["jump"], is_return=False)
    if "culprit" in found and found["cause"] not in NO_CAUSE:
        _write_source("The cause is", found["culprit"]["pc"], is_return=False)
        for caller in _nearest(found["culprit"]["callers"]):
            is_call = not caller.get("interrupted")
            _write_source("called from" if is_call else "in a trap from", caller, is_return=is_call)
    if go is not False:
        gdb.write("There is no earlier moment to go to.\n")
    return found


def _nearest(callers: list[Any]) -> list[Any]:
    """The first few that have a source line, since the user's own code may lie beyond a library's."""
    with_source = [caller for caller in callers if gdb.find_pc_line(max(int(caller["address"], 16) - 1, 0)).symtab]
    return (with_source or callers)[:CALLERS_WITH_SOURCE]


def go_to(step: int, hart: int) -> None:
    _travel("seek", step=step, hart=hart)
    _land()


def _travel(name: str, **fields: object) -> Any:
    before = query("status")["steps"]
    try:
        return search(name, **fields)
    except KeyboardInterrupt:
        with gdb.with_parameter("remotetimeout", SLOWEST_REPLY_SECONDS):
            has_moved = query("status")["steps"] != before
        if has_moved:
            _land()
            raise gdb.GdbError("Interrupted on the way.") from None
        raise gdb.GdbError("Interrupted; the machine is where it was.") from None


def _land() -> None:
    """The machine has moved behind GDB's back."""
    gdb.execute("queue-signal 0")
    for cache in ("register-cache", "dcache"):
        gdb.execute(f"maintenance flush {cache}", to_string=True)
    # GDB learns of the threads that lived then as it lists them.
    gdb.execute("info threads", to_string=True)
    halted = query("status")["halted"]
    next(thread for thread in gdb.selected_inferior().threads() if id_of(thread) == halted).switch()
    backtrace.refresh_with_symbols()
    gdb.execute("frame 0")


def _place_of(expression: str) -> dict[str, object]:
    numbers = ADDRESS_AND_SIZE.fullmatch(expression)
    if numbers:
        address, size = numbers.groups()
        return {"address": address, **({"size": int(size)} if size else {})}
    register = _register_named(expression)
    if register:
        return _place_of_register(register)
    try:
        value = gdb.parse_and_eval(expression)
        if value.is_optimized_out:
            raise gdb.GdbError(f"{expression} is optimized out here.")
        if value.type.strip_typedefs().code == gdb.TYPE_CODE_REF:
            value = value.referenced_value()
        address = value.address if value.address is not None else gdb.parse_and_eval(f"&({expression})")
    except gdb.error as error:
        in_register = re.search(r"in register \$(\w+)", str(error))
        if in_register:
            return _place_of_register(in_register[1])
        if "not located in memory" in str(error):
            raise gdb.GdbError(f"{expression} is in no one register or piece of memory.") from None
        raise gdb.GdbError(str(error)) from None
    return {"address": hex(int(address)), "size": value.type.sizeof}


def _register_named(expression: str) -> Optional[str]:
    """With its `$`, or without where no variable has that name."""
    name = re.fullmatch(r"\$?(\w+)", expression)
    if name and (expression[0] == "$" or gdb.lookup_symbol(expression)[0] is None):
        with suppress(ValueError, gdb.error):
            gdb.selected_frame().read_register(name[1])
            return name[1]
    return None


def _place_of_register(name: str) -> dict[str, object]:
    """An outer frame's register may lie on the stack, where the nearest callee that needed it has saved it."""
    frame = gdb.selected_frame()
    names = "s0|fp" if name in ("s0", "fp") else name
    for level in reversed(range(frame.level())):
        listing = gdb.execute(f"info frame level {level}", to_string=True) or ""
        saved = re.search(rf"\b(?:{names}) at (0x[\da-f]+)", listing.partition("Saved registers")[2])
        if saved:
            return {"address": saved[1], "size": frame.read_register(name).type.sizeof}
    if int(frame.read_register(name)) != int(gdb.newest_frame().read_register(name)):
        raise gdb.GdbError(f"This frame's ${name} is in no one register or piece of memory.")
    return {"register": name}


def _write_source(title: str, place: Any, *, is_return: bool) -> None:
    write_place(title, int(place["address"], 16), is_return=is_return)
