"""Lays the selected hart's shadow stack beside its frames, and repairs the frames where the shadow stack is right."""

from contextlib import contextmanager
from typing import Iterator, NamedTuple, Optional

import gdb

from . import unwinder
from .machine_code import Evidence, evidence, has_entry, instruction_at
from .places import function_start
from .server import Entry, selected_hart, shadow_stack

# Frames that push nothing may lie between two entries, but a false backtrace can go on for ever.
MAX_FRAMES_WITHOUT_ENTRY = 1000


class Link(NamedTuple):
    """An entry, with the level of the frame that pushed it and that frame's own return address, if there is one."""

    entry: Entry
    level: Optional[int] = None
    data_return: Optional[int] = None


def read_entries(count: int) -> tuple[list[Entry], int]:
    """As `shadow_stack`. The server adds the entry that the draft has just popped only once sschkra has failed."""
    entries, more = shadow_stack(selected_hart(), count)
    frame = gdb.newest_frame()
    check, pop = instruction_at(frame.pc()), instruction_at(frame.pc() - 4)
    if entries[:1] and not entries[0].popped and check and pop and (pop.name, check.name) == ("sspop", "sschkra"):
        value = frame.read_register(pop.operands[0])
        entries.insert(0, Entry(entries[0].slot - value.type.sizeof, unwinder.unsigned(value), popped=True))
    return entries, more


def _skip(frame: Optional[gdb.Frame], *types: int) -> Optional[gdb.Frame]:
    while frame is not None and frame.type() in types:
        frame = frame.older()
    return frame


def _calls() -> Iterator[tuple[gdb.Frame, gdb.Frame]]:
    """Each real frame with its caller. The next pair is found afresh, so a repair meanwhile takes effect."""
    frame = _skip(gdb.newest_frame(), gdb.INLINE_FRAME)
    while frame is not None:
        caller = _skip(frame.older(), gdb.TAILCALL_FRAME)
        if caller is None:
            return
        yield frame, caller
        frame = _skip(frame.older(), gdb.TAILCALL_FRAME, gdb.INLINE_FRAME)


def is_healthy(entries: list[Entry]) -> bool:
    """A quick test that reads no code: the backtrace holds the entries, in order."""
    found = idle = 0
    for _, caller in _calls():
        found, idle = (found + 1, 0) if caller.pc() == entries[found].value else (found, idle + 1)
        # A backtrace ends at main, whose own entry does not matter to it.
        if found == len(entries) or (found == len(entries) - 1 and idle == 0 and caller.name() == "main"):
            return True
        if idle > MAX_FRAMES_WITHOUT_ENTRY:
            break
    return False


def link(entries: list[Entry]) -> list[Link]:
    """One link for each entry. Makes the hart's repairs anew."""
    unwinder.forget(selected_hart())
    values = [entry.value for entry in entries]
    links: list[Link] = []
    idle = 0
    for frame, caller in _calls():
        index, idle = len(links), idle + 1
        if index == len(entries) or idle > MAX_FRAMES_WITHOUT_ENTRY:
            break
        if not entries[index].popped and not _has_entry(frame):
            continue
        data_return, level = caller.pc(), frame.level()
        if data_return != values[index]:
            if _believes_shadow(frame, data_return, values[index:]):
                unwinder.repair(frame, caller, values[index], next(iter(values[index + 1 :]), None))
            elif data_return in values[index:]:
                # Frames were left without unwinding ssp, and their entries lie on top.
                links += map(Link, entries[index : values.index(data_return, index)])
            elif any(outer.pc() == values[index] for _, outer in _calls()):
                # The entry is an outer frame's, so this one had not pushed after all.
                continue
        links.append(Link(entries[len(links)], level, data_return))
        idle = 0
    return links + [Link(entry) for entry in entries[len(links) :]]


def _is_return(frame: gdb.Frame) -> bool:
    """Whether the frame's pc is a return address, and not where the hart was stopped."""
    newer = frame.newer()
    while newer is not None and newer.type() == gdb.INLINE_FRAME:
        newer = newer.newer()
    return newer is not None and newer.type() in (gdb.NORMAL_FRAME, gdb.TAILCALL_FRAME)


def _has_entry(frame: gdb.Frame) -> bool:
    return frame.type() == gdb.NORMAL_FRAME and has_entry(frame.pc(), is_return=_is_return(frame))


def _believes_shadow(frame: gdb.Frame, data_return: int, shadow_returns: list[int]) -> bool:
    """The shadow stack can be the wrong one: stale, switched or written through an alias. So weigh both addresses."""
    function = function_start(frame.pc() - _is_return(frame))
    for_shadow, for_data = evidence(shadow_returns[0], function), evidence(data_return, function)
    if for_shadow != for_data:
        return for_shadow > for_data
    return for_shadow > Evidence.NONE and data_return not in shadow_returns


@contextmanager
def keeping_selected_frame() -> Iterator[None]:
    """Repairs empty GDB's frame cache, which selects the innermost frame."""
    level = gdb.selected_frame().level()
    try:
        yield
    finally:
        frame = gdb.newest_frame()
        for _ in range(level):
            frame = frame.older() or frame
        if level > 0:
            frame.select()
