"""Questions to the Shadowhart server, as JSON in a packet of its own."""

import functools
import json
from contextlib import suppress
from typing import Any, NamedTuple, Optional

import gdb

MAX_ENTRIES_PER_QUERY = 4096
# A search gives way often, but to put the machine back is one piece of work.
SLOWEST_REPLY_SECONDS = 600


class Refused(gdb.GdbError):
    """There is no answer. GDB shows the message as it is."""


class Entry(NamedTuple):
    """One entry of a shadow stack."""

    slot: int
    value: int
    popped: bool = False
    token: bool = False
    # The guard's record of a call, whose slot is what sp was then.
    guard: bool = False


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


def query(name: str, /, **fields: object) -> Any:
    return _ask("query:" + json.dumps({"query": name, **fields}).encode().hex())


def search(name: str, /, **fields: object) -> Any:
    """A query that may take long. Ctrl-C raises KeyboardInterrupt, and the next packet then ends the search."""
    with gdb.with_parameter("remotetimeout", SLOWEST_REPLY_SECONDS):
        answer = _ask("search:" + json.dumps({"query": name, **fields}).encode().hex())
        while "searching" in answer:
            answer = _ask("poll")
    return answer


def _ask(packet: str) -> Any:
    connection = current_connection()
    reply = b""
    if isinstance(connection, gdb.RemoteTargetConnection):
        reply = connection.send_packet("qshadowhart." + packet)
    try:
        answer = json.loads(bytes.fromhex(reply.decode()))
    except ValueError:
        raise Refused("Not connected to a Shadowhart server.") from None
    if isinstance(answer, dict) and "error" in answer:
        raise Refused(answer["error"])
    return answer


def id_of(thread: Optional[gdb.InferiorThread]) -> int:
    """The server's number for a thread."""
    if thread is None:
        raise Refused("The program is not being run.")
    return thread.ptid[1]


def selected_thread() -> int:
    return id_of(gdb.selected_thread())


def shadow_stack(thread: int, count: int) -> tuple[list[Entry], int]:
    """The innermost `count` entries, and how many more there are."""
    entries: list[Entry] = []
    while True:
        wanted = min(count - len(entries), MAX_ENTRIES_PER_QUERY)
        page = query("shadow-stack", thread=thread, start=len(entries), count=wanted)
        entries += [
            Entry(int(e["slot"], 16), int(e["value"], 16), e["popped"], e["token"], "guard" in e) for e in page["entries"]
        ]
        if not page["entries"] or len(entries) >= min(count, page["length"]):
            return entries, page["length"] - len(entries)
