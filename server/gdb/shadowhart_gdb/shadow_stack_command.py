import gdb

from . import backtrace, chain
from .places import describe, printable

DEFAULT_COUNT = 32


class ShadowStackCommand(gdb.Command):
    """List the shadow stack beside the data stack's return addresses.
Usage: shadow-stack [COUNT]

Shows the innermost COUNT entries (32 by default), each with the call that it
returns to. Where the data stack has another return address, the line is marked.
An entry with "no frame" is stale, or lies beyond the end of the backtrace.
At the draft's sschkra, the first entry is the one just popped.
Where there is no shadow stack, the entries are the calls that the guard has seen."""

    def __init__(self) -> None:
        super().__init__("shadow-stack", gdb.COMMAND_STACK, gdb.COMPLETE_NONE)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        if argument and not (argument.isdecimal() and int(argument) > 0):
            raise gdb.GdbError("Usage: shadow-stack [COUNT]")
        count = int(argument or DEFAULT_COUNT)
        entries, more = chain.read_entries(max(count, backtrace.CHECKED_ENTRIES))
        if not entries:
            gdb.write("The shadow stack is empty, or off in this mode (see `cfi status`).\n")
            return
        with chain.keeping_selected_frame(), gdb.with_parameter("backtrace past-main", True):
            links = chain.link(entries)
        title = "Guard's calls" if entries[0].guard else "Shadow stack"
        _write_table([("", title, "Data stack")] + [_row(*item) for item in enumerate(links[:count])])
        more += len(links[count:])
        if more:
            gdb.write(f"({more} more; `shadow-stack {count + more}` shows all)\n")


def _row(index: int, link: chain.Link) -> tuple[str, str, str]:
    entry = link.entry
    if entry.token:
        return f"#{index}", f"{entry.value:#x} (checkpoint token)", ""
    shadow = describe(entry.value, is_return=True) + (" (popped)" if entry.popped else "")
    if link.data_return is None:
        data = "no frame" if link.level is None else "unknown"
    elif link.data_return == entry.value:
        data = f"{link.data_return:#x}"
    else:
        data = printable(gdb.format_address(link.data_return)) + "  <- MISMATCH"
    return f"#{index}", shadow, data


def _write_table(rows: list[tuple[str, str, str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        gdb.write("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() + "\n")


def install() -> None:
    ShadowStackCommand()
