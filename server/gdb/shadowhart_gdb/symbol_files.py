"""Keeps GDB's symbol files where their code is: a kernel's under its firmware, and a process's under a kernel."""

import base64
import functools
import os
import re
import tempfile
from contextlib import suppress
from typing import Any, Optional

import gdb

from .places import printable, quote
from .server import Refused, current_connection, query, selected_thread

ELF_CLASS, ELF_ENTRY = 4, 24

# The files that are ours to remove again, by their name on the machine and their bias.
_added: dict[tuple[str, int], gdb.Objfile] = {}


def refresh() -> bool:
    """Follows the selected thread's address space. True if any file has come, gone or moved."""
    has_moved = _is_new(current_connection()) and _place_main_file()
    wanted = {(file["name"], int(file["bias"], 16)): file for file in query("symbol-files", thread=selected_thread())}
    changes = [_remove(key) for key in list(_added) if key not in wanted or not _added[key].is_valid()]
    changes += [_add(key, file) for key, file in wanted.items() if key not in _added]
    return has_moved or any(changes)


_connections: list[object] = []


def _is_new(connection: object) -> bool:
    is_new = connection not in _connections
    _connections[:] = [connection]
    return is_new


def _run(command: str) -> bool:
    # The guest may have chosen a file's name, and a line break in it would start another command.
    if not command.isprintable():
        return False
    with suppress(gdb.error), gdb.with_parameter("confirm", False):
        gdb.execute(command, to_string=True)
        return True
    return False


def _place_main_file() -> bool:
    """As it connects, GDB moves its file to where the server's program is, whichever file that is."""
    path = gdb.current_progspace().filename
    entry = path and _entry_of(path)
    if not path or not isinstance(entry, int):
        return False
    bias = query("main-file", path=os.path.realpath(path), entry=hex(entry))["bias"]
    if bias is None:
        return False
    return _run(f"symbol-file -o {bias} {quote(path)}" if int(bias, 16) else f"file {quote(path)}")


def _entry_of(path: str) -> Optional[int]:
    with suppress(OSError, IndexError), open(path, "rb") as file:
        header = file.read(ELF_ENTRY + 8)
        return int.from_bytes(header[ELF_ENTRY : ELF_ENTRY + 4 * header[ELF_CLASS]], "little")
    return None


def _add(key: tuple[str, int], file: Any) -> bool:
    name, bias = key
    path = file["path"] or _download(name, file["size"], current_connection())
    if not os.path.isfile(path) or _user_has(path, bias):
        return False
    before = gdb.objfiles()
    if not _run(f"add-symbol-file {quote(path)} -o {bias:#x}"):
        return False
    for objfile in gdb.objfiles():
        if objfile not in before and objfile.owner is None:
            _added[key] = objfile
    return True


def _user_has(path: str, bias: int) -> bool:
    """The main file counts only where it was linked, since a process may have it elsewhere."""
    main = gdb.current_progspace().filename
    theirs = [objfile.filename for objfile in gdb.objfiles() if objfile not in _added.values()]
    names = [name for name in theirs if name and not (bias and name == main)]
    return any(os.path.realpath(name) == os.path.realpath(path) for name in names)


def _remove(key: tuple[str, int]) -> bool:
    objfile = _added.pop(key)
    return objfile.is_valid() and _run(f"remove-symbol-file {quote(objfile.filename or '')}")


@functools.lru_cache(maxsize=None)
def _downloads() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="shadowhart-")


@functools.lru_cache(maxsize=None)
def _download(name: str, size: int, _connection: object) -> str:
    """A member of the initrd has no file of its own on the host."""
    own_name = re.sub(r"^\.*$|[^\w.+-]", "_", printable(name).rpartition("/")[2])
    path = os.path.join(tempfile.mkdtemp(dir=_downloads().name), own_name)
    with open(path, "wb") as file:
        while file.tell() < size:
            piece = base64.b64decode(query("symbol-file", thread=selected_thread(), name=name, start=file.tell()))
            if not piece:
                raise Refused(f"{own_name} ends too soon.")
            file.write(piece)
    return path
