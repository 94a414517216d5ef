"""Makes `finish` leave a trap handler that resumes after the instruction that trapped, as one does for `ecall`."""

from contextlib import suppress

import gdb

from . import uncalled
from .hooks import hook
from .machine_code import SP
from .places import write_place
from .registers import unsigned


class Resumption(gdb.Breakpoint):
    """A place where the interrupted frame may go on."""

    def __init__(self, address: int, sp: int) -> None:
        super().__init__(f"*{address:#x}", internal=True)
        self.silent = True
        self.sp = sp
        self.is_reached = False

    def stop(self) -> bool:
        self.is_reached = unsigned(gdb.newest_frame().read_register(SP)) == self.sp
        return self.is_reached


_resumptions: list[Resumption] = []


def before() -> None:
    with suppress(gdb.error):
        frame = gdb.selected_frame()
        interrupted = frame.older()
        if interrupted is None or frame.type() != gdb.NORMAL_FRAME or not uncalled.is_handler(frame):
            return
        # GDB itself waits at the frame's pc, unless that had to be odd.
        pc, sp = interrupted.pc(), unsigned(interrupted.read_register(SP))
        _resumptions.extend(Resumption(address, sp) for address in range(pc & ~1, pc + 5, 2) if address != pc)


def _on_stop(_event: object) -> None:
    has_resumed = any(resumption.is_reached for resumption in _resumptions)
    while _resumptions:
        _resumptions.pop().delete()
    if has_resumed:
        write_place("Resumed at", gdb.newest_frame().pc())


def install() -> None:
    hook("hook-finish", before)
    for event in (gdb.events.stop, gdb.events.exited):
        event.connect(_on_stop)
