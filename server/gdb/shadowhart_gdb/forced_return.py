"""Makes GDB's `return` drop the shadow-stack entries of the frames that it discards."""

from contextlib import suppress
from typing import Optional

import gdb

from . import backtrace, chain
from .hooks import hook
from .server import Refused

# The ssp for after the `return` that is under way.
_new_ssp: Optional[int] = None


def before() -> None:
    global _new_ssp
    _new_ssp = None
    with suppress(Refused, gdb.error), chain.keeping_selected_frame():
        level = gdb.selected_frame().level()
        word_size = gdb.newest_frame().read_register("ssp").type.sizeof
        entries, _ = chain.read_entries(level + backtrace.CHECKED_ENTRIES)
        for link in chain.link(entries):
            if link.level is not None and link.level <= level and not link.entry.guard:
                _new_ssp = link.entry.slot + word_size


def after() -> None:
    """GDB does not get here if the user declines."""
    if _new_ssp is not None:
        gdb.parse_and_eval(f"$ssp = {_new_ssp}")
    backtrace.refresh()


def install() -> None:
    hook("hook-return", before)
    hook("hookpost-return", after)
