"""Keeps backtraces true: checks them against the shadow stacks whenever the machine may have changed."""

from contextlib import suppress

import gdb
import gdb.unwinder

from . import chain, unwinder
from .server import Refused, hart_of, query

# Checked at every stop, so few enough to go unnoticed. `shadow-stack COUNT` checks further.
CHECKED_ENTRIES = 100


def refresh(_event: object = None) -> None:
    """Never fails: with another server, or a hart that runs, there is just nothing to repair."""
    selected = gdb.selected_thread()
    if selected is None or not selected.is_stopped():
        return
    with suppress(Refused, gdb.error), chain.keeping_selected_frame():
        unwinder.forget()
        try:
            for thread in gdb.selected_inferior().threads():
                if query("shadow-stack", hart=hart_of(thread), start=0, count=1)["length"] > 0:
                    _select(thread)
                    _check_selected_hart()
        finally:
            _select(selected)


def _select(thread: gdb.InferiorThread) -> None:
    if thread != gdb.selected_thread():
        thread.switch()


def _check_selected_hart() -> None:
    entries, _ = chain.read_entries(CHECKED_ENTRIES)
    if not chain.is_healthy(entries):
        chain.link(entries)


def install() -> None:
    gdb.unwinder.register_unwinder(None, unwinder.ShadowStackUnwinder())
    for event in (gdb.events.stop, gdb.events.memory_changed, gdb.events.register_changed):
        event.connect(refresh)
    for event in (gdb.events.exited, gdb.events.connection_removed, gdb.events.clear_objfiles):
        event.connect(lambda _event: unwinder.forget())
    refresh()
