"""Makes GDB understand shadow stacks and landing pads. Each module has one job, and `install` turns them all on."""

import functools
import importlib
import re
from pathlib import Path

import gdb

from .places import quote

OLDEST_GDB = 13
PACKAGE_ROOT = Path(__file__).parents[3]
MODULES = "backtrace cfi_commands disassembly editor forced_return keyboard shadow_stack_command trap_finish".split()


@functools.lru_cache(maxsize=None)
def install() -> None:
    """Does nothing the second time, so that the extension may be sourced twice."""
    # The examples name their sources relative to the package.
    gdb.execute("directory " + quote(str(PACKAGE_ROOT)))

    version = re.search(r"(\d+)\.", gdb.VERSION)
    if version and int(version[1]) < OLDEST_GDB:
        gdb.write(f"Shadowhart's extension needs GDB {OLDEST_GDB} or later. `monitor help` works without it.\n")
        return

    for name in MODULES:
        importlib.import_module(f"{__name__}.{name}").install()
