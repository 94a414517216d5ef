"""Lays the selected thread's shadow stack beside its frames, and repairs the frames where the shadow stack is right."""

from contextlib import contextmanager
from typing import Callable, Iterator, NamedTuple, Optional

import gdb

from . import uncalled, unwinder
from .machine_code import RA, Evidence, evidence, follows_millicode_call, has_entry, instruction_at
from .places import function_start
from .registers import known_registers, unsigned
from .server import Entry, selected_thread, shadow_stack

# Frames that push nothing may lie between two entries, but a false backtrace can go on for ever.
MAX_FRAMES_WITHOUT_ENTRY = 1000


class Link(NamedTuple):
    """An entry, with the level of the frame that pushed it and that frame's own return address, if there is one."""

    entry: Entry
    level: Optional[int] = None
    data_return: Optional[int] = None


def read_entries(count: int) -> tuple[list[Entry], int]:
    """As `shadow_stack`. The server adds the entry that the draft has just popped only once sschkra has failed."""
    entries, more = shadow_stack(selected_thread(), count)
    frame = gdb.newest_frame()
    check, pop = instruction_at(frame.pc()), instruction_at(frame.pc() - 4)
    if entries[:1] and not entries[0].popped and check and pop and (pop.name, check.name) == ("sspop", "sschkra"):
        value = frame.read_register(pop.rd)
        entries.insert(0, Entry(entries[0].slot - value.type.sizeof, unsigned(value), popped=True))
    return entries, more


def _skip(frame: Optional[gdb.Frame], *types: int) -> Optional[gdb.Frame]:
    while frame is not None and frame.type() in types:
        frame = frame.older()
    return frame


def _calls(find_caller: Callable[[gdb.Frame], bool] = lambda _: False) -> Iterator[tuple[gdb.Frame, gdb.Frame]]:
    """Each real frame with its caller. The next pair is found afresh, so a repair meanwhile takes effect."""
    frame = _skip(gdb.newest_frame(), gdb.INLINE_FRAME)
    while frame is not None:
        level = frame.level()
        if frame.older() is None and find_caller(frame):
            frame = unwinder.frame_at(level)
        caller = _skip(frame.older(), gdb.TAILCALL_FRAME)
        if caller is None:
            return
        yield frame, caller
        # A repair that corrects the caller's sp gives the frame another identity.
        if not frame.is_valid():
            frame = unwinder.frame_at(level)
        frame = _skip(frame.older(), gdb.TAILCALL_FRAME, gdb.INLINE_FRAME)


def _pushed_by(frame: gdb.Frame, caller: gdb.Frame) -> Optional[int]:
    """What ra held as the frame began. For a handler, that is not where it returns to."""
    if not uncalled.is_handler(frame):
        return caller.pc()
    return next(map(unsigned, known_registers(caller, [RA]).values()), None)


def is_healthy(entries: list[Entry]) -> bool:
    """A quick test that reads no code: the backtrace holds the entries, in order."""
    found = idle = 0
    for frame, caller in _calls():
        found, idle = (found + 1, 0) if _pushed_by(frame, caller) == entries[found].value else (found, idle + 1)
        # A backtrace ends at main, whose own entry does not matter to it.
        if found == len(entries) or (found == len(entries) - 1 and idle == 0 and caller.name() == "main"):
            return True
        if idle > MAX_FRAMES_WITHOUT_ENTRY:
            break
    return False


def link(entries: list[Entry]) -> list[Link]:
    """One link for each entry. Makes the thread's repairs anew."""
    unwinder.forget_smashed()
    values = [entry.value for entry in entries]
    links: list[Link] = []
    idle = 0
    for frame, caller in _calls(lambda last: _give_caller(last, entries[len(links) :])):
        index, idle = len(links), idle + 1
        if index == len(entries) or idle > MAX_FRAMES_WITHOUT_ENTRY:
            break
        if not entries[index].popped and not _has_entry(frame, caller, entries[index]):
            continue
        # A caller that the guard has given says nothing of the data stack.
        is_given = unwinder.kind_of(frame) == unwinder.Kind.SMASHED
        data_return, level = None if is_given else _pushed_by(frame, caller), frame.level()
        following = next(iter(values[index + 1 :]), None)
        if uncalled.is_handler(frame) or data_return is None:
            pass
        elif data_return == values[index]:
            if following is not None and unwinder.has_lost_frame_pointer(caller, following):
                unwinder.repair(frame, caller, data_return, following)
        else:
            if _believes_shadow(frame, data_return, values[index:]):
                sp = entries[index].slot if entries[index].guard else None
                unwinder.repair(frame, caller, values[index], following, sp)
            elif data_return in values[index:]:
                # Frames were left without unwinding ssp, and their entries lie on top.
                links += map(Link, entries[index : values.index(data_return, index)])
            elif any(outer.pc() == values[index] for _, outer in _calls()):
                # The entry is an outer frame's, so this one had not pushed after all.
                continue
        links.append(Link(entries[len(links)], level, data_return))
        idle = 0
    return links + [Link(entry) for entry in entries[len(links) :]]


def _give_caller(frame: gdb.Frame, entries: list[Entry]) -> bool:
    """With no unwind tables, GDB finds no caller for code that has no symbol, or whose frame pointer is smashed."""
    is_nameless = function_start(frame.pc() - _is_return(frame)) is None
    is_lost = is_nameless or frame.unwind_stop_reason() == gdb.FRAME_UNWIND_MEMORY_ERROR
    if not (is_lost and entries and entries[0].guard):
        return False
    following = entries[1].value if entries[1:] else None
    unwinder.repair(frame, None, entries[0].value, following, entries[0].slot)
    return True


def _is_return(frame: gdb.Frame) -> bool:
    """Whether the frame's pc is a return address, and not where the thread was stopped or interrupted."""
    newer = frame.newer()
    while newer is not None and newer.type() == gdb.INLINE_FRAME:
        newer = newer.newer()
    return newer is not None and newer.type() in (gdb.NORMAL_FRAME, gdb.TAILCALL_FRAME) and not uncalled.is_handler(newer)


def _has_entry(frame: gdb.Frame, caller: gdb.Frame, entry: Entry) -> bool:
    if frame.type() != gdb.NORMAL_FRAME or uncalled.is_refused_target(frame):
        return False
    if entry.guard:
        return not uncalled.is_handler(frame) and not follows_millicode_call(caller.pc())
    return has_entry(frame.pc() & ~1, is_return=_is_return(frame))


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
        if level > 0:
            unwinder.frame_at(level).select()
