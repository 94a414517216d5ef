from typing import Any, Optional

import gdb

from . import backtrace
from .machine_code import has_entry
from .places import describe, source_line
from .server import Refused, hart_of, query, selected_hart

# Blame replays history, which can take longer than GDB waits for an ordinary reply.
BLAME_TIMEOUT_SECONDS = 3600
CALLERS_WITH_SOURCE = 2


class CfiCommand(gdb.Command):
    """Examine control-flow integrity on a Shadowhart machine.
See also `shadow-stack` and `info registers cfi`."""

    def __init__(self) -> None:
        super().__init__("cfi", gdb.COMMAND_STATUS, gdb.COMPLETE_COMMAND, prefix=True)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if argument:
            raise gdb.GdbError(f'Undefined cfi command: "{argument}".  Try "help cfi".')
        gdb.execute("help cfi")


class StatusCommand(gdb.Command):
    """Show the dialect and, for each mode, what is enforced.
Usage: cfi status"""

    def __init__(self) -> None:
        super().__init__("cfi status", gdb.COMMAND_STATUS, gdb.COMPLETE_NONE)

    def invoke(self, argument: str, from_tty: bool) -> None:
        _monitor(f"cfi status {argument}")


class CatchCommand(gdb.Command):
    """Choose which violations and traps stop the machine.
Usage: cfi catch [WHAT [on|off]]

WHAT is a kind of violation as in $cfi_fault, shadow-page-fault, or a trap cause
by name or number. What is off goes straight to the guest's trap handler.
Without arguments, lists the settings."""

    def __init__(self) -> None:
        super().__init__("cfi catch", gdb.COMMAND_BREAKPOINTS)

    def invoke(self, argument: str, from_tty: bool) -> None:
        _monitor(f"catch {argument}" + (" on" if len(argument.split()) == 1 else ""))

    def complete(self, text: str, word: Optional[str]) -> list[str]:
        *done, begun = text.split(" ")
        try:
            choices = ["on", "off"] if done else [setting["name"] for setting in query("catch")]
        except Refused:
            return []
        # GDB replaces only `word`, which ends at a hyphen too.
        return [choice[len(begun) - len(word or "") :] for choice in choices if choice.startswith(begun)]


class BlameCommand(gdb.Command):
    """Find the store behind the current violation.
Usage: cfi blame [go]

Shows the store with its source line, and the calls that led to it. Where no
store is to blame, says what is. With `go`, the machine also moves back in time
to just before that instruction, ready for `bt`; `continue` comes back."""

    def __init__(self) -> None:
        super().__init__("cfi blame", gdb.COMMAND_STATUS)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        if argument not in ("", "go"):
            raise gdb.GdbError("Usage: cfi blame [go]")
        with gdb.with_parameter("remotetimeout", BLAME_TIMEOUT_SECONDS):
            blame = query("blame", hart=selected_hart(), go=bool(argument))
        gdb.write(blame["text"])
        if blame["moved"]:
            _land_on(blame["culprit"]["hart"])
            return
        if "jump" in blame:
            _write_source("The jump is", blame["jump"], is_return=False)
        if "culprit" in blame:
            _write_culprit(blame["culprit"])
        if argument:
            gdb.write("There is no earlier moment to go to.\n")

    def complete(self, text: str, word: Optional[str]) -> list[str]:
        return ["go"] if "go".startswith(text) else []


def _monitor(command: str) -> None:
    query("status")  # Refuses, if this is another server.
    gdb.execute(f"monitor {command}")


def _write_source(title: str, place: Any, *, is_return: bool) -> None:
    address = int(place["address"], 16)
    gdb.write(f"{title} {describe(address, is_return=is_return)}\n")
    line = source_line(address - is_return)
    if line:
        gdb.write(f"{line}\n")


def _write_culprit(culprit: Any) -> None:
    _write_source("The cause is", culprit["pc"], is_return=False)
    callers = culprit["shadowStack"]
    # A leaf function, such as memcpy, pushes nothing. Only ra names its caller.
    if not has_entry(int(culprit["pc"]["address"], 16), is_return=False):
        callers.insert(0, culprit["link"])
    for caller in callers[:CALLERS_WITH_SOURCE]:
        _write_source("called from", caller, is_return=True)


def _land_on(hart: int) -> None:
    """The machine has moved behind GDB's back."""
    gdb.execute("queue-signal 0")
    for cache in ("register-cache", "dcache"):
        gdb.execute(f"maintenance flush {cache}", to_string=True)
    next(thread for thread in gdb.selected_inferior().threads() if hart_of(thread) == hart).switch()
    backtrace.refresh()
    gdb.execute("frame 0")


def install() -> None:
    for command in (CfiCommand, StatusCommand, CatchCommand, BlameCommand):
        command()
