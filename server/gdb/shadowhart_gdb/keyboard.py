"""Tells `shadowhart debug` when GDB is at its prompt. At other times, the guest may have the keyboard."""

import os
from contextlib import suppress

import gdb


def install() -> None:
    descriptor = os.environ.pop("SHADOWHART_PROMPT_FD", "")
    if not descriptor.isdecimal():
        return

    def tell(news: bytes) -> None:
        with suppress(OSError):
            os.write(int(descriptor), news)

    gdb.events.before_prompt.connect(lambda *_event: tell(b"p"))
    gdb.events.cont.connect(lambda _event: tell(b"r"))
