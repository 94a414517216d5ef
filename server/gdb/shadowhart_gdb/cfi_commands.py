from typing import Optional

import gdb

from .blame import BlameCommand
from .server import Refused, query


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

WHAT is a kind of violation as in $cfi_fault, shadow-page-fault, a trap cause
by name or number, or exit, for the last step before the guest ends. What is
off goes straight to the guest's trap handler.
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


def _monitor(command: str) -> None:
    query("status")  # Refuses, if this is another server.
    gdb.execute(f"monitor {command}")


def install() -> None:
    for command in (CfiCommand, StatusCommand, CatchCommand, BlameCommand):
        command()
