"""Keeps backtraces true: checks them against the shadow stacks whenever the machine may have changed."""

from contextlib import suppress

import gdb
import gdb.unwinder

from . import chain, symbol_files, uncalled, unwinder
from .places import write_place
from .server import Refused, id_of, query

# Checked at every stop, so few enough to go unnoticed. `shadow-stack COUNT` checks further.
CHECKED_ENTRIES = 100


def refresh(_event: object = None) -> None:
    """Never fails: with another server, or a thread that runs, there is just nothing to repair."""
    selected = gdb.selected_thread()
    if selected is None or not selected.is_stopped():
        return
    with suppress(Refused, gdb.error), chain.keeping_selected_frame():
        unwinder.forget()
        try:
            for thread in gdb.selected_inferior().threads():
                _repair(thread)
        finally:
            _select(selected)


def refresh_with_symbols(event: object = None) -> None:
    """GDB has shown a stop before this, so it shows it again if that has only now got a name."""
    selected = gdb.selected_thread()
    is_news = False
    if selected is not None and selected.is_stopped():
        with suppress(Refused, gdb.error):
            name = gdb.newest_frame().name()
            is_news = symbol_files.refresh() and gdb.newest_frame().name() not in (None, name)
    refresh()
    if is_news and event is not None:
        write_place("That is", gdb.newest_frame().pc())


def _select(thread: gdb.InferiorThread) -> None:
    if thread != gdb.selected_thread():
        thread.switch()


def _repair(thread: gdb.InferiorThread) -> None:
    special = query("special-frames", thread=id_of(thread))
    has_entries = query("shadow-stack", thread=id_of(thread), start=0, count=1)["length"] > 0
    if not (has_entries or special["handlers"] or special["afterRefusedJump"]):
        return
    _select(thread)
    uncalled.repair(special)
    entries, _ = chain.read_entries(CHECKED_ENTRIES)
    if entries and not chain.is_healthy(entries):
        chain.link(entries)
        # A handler may lie beyond a smashed frame.
        uncalled.repair(special)


def install() -> None:
    gdb.unwinder.register_unwinder(None, unwinder.ShadowStackUnwinder())
    gdb.events.stop.connect(refresh_with_symbols)
    for event in (gdb.events.memory_changed, gdb.events.register_changed):
        event.connect(refresh)
    for event in (gdb.events.exited, gdb.events.connection_removed, gdb.events.clear_objfiles):
        event.connect(lambda _event: unwinder.forget())
    refresh_with_symbols()
