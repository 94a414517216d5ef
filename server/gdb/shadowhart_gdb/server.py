"""Questions to the Shadowhart server, as JSON in a packet of its own."""

import functools
import json
from contextlib import suppress
from typing import Any, NamedTuple, Optional

import gdb

MAX_ENTRIES_PER_QUERY = 4096


class Refused(gdb.GdbError):
    """There is no answer. GDB shows the message as it is."""


class Entry(NamedTuple):
    """One entry of a shadow stack."""

    slot: int
    value: int
    popped: bool = False
    token: bool = False


@functools.lru_cache(maxsize=None)
def _never_free(connection: object) -> None:
    """On SIGTERM, GDB 13 can exit with its connection open, and it aborts if it then frees the Python object for it."""
    with suppress(ImportError):
        import ctypes

        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))


def current_connection() -> object:
    connection = gdb.selected_inferior().connection
    _never_free(connection)
    return connection


def query(name: str, **fields: object) -> Any:
    connection = current_connection()
    reply = b""
    if isinstance(connection, gdb.RemoteTargetConnection):
        request = json.dumps({"query": name, **fields}).encode()
        reply = connection.send_packet("qshadowhart.query:" + request.hex())
    try:
        answer = json.loads(bytes.fromhex(reply.decode()))
    except ValueError:
        raise Refused("Not connected to a Shadowhart server.") from None
    if isinstance(answer, dict) and "error" in answer:
        raise Refused(answer["error"])
    return answer


def hart_of(thread: Optional[gdb.InferiorThread]) -> int:
    if thread is None:
        raise Refused("The program is not being run.")
    _, thread_id, _ = thread.ptid
    return thread_id - 1


def selected_hart() -> int:
    return hart_of(gdb.selected_thread())


def shadow_stack(hart: int, count: int) -> tuple[list[Entry], int]:
    """The innermost `count` entries, and how many more there are."""
    entries: list[Entry] = []
    while True:
        wanted = min(count - len(entries), MAX_ENTRIES_PER_QUERY)
        page = query("shadow-stack", hart=hart, start=len(entries), count=wanted)
        entries += [Entry(int(e["slot"], 16), int(e["value"], 16), e["popped"], e["token"]) for e in page["entries"]]
        if not page["entries"] or len(entries) >= min(count, page["length"]):
            return entries, page["length"] - len(entries)
