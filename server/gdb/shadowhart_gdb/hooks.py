from typing import Callable

import gdb


def hook(name: str, function: Callable[[], None]) -> None:
    """Has GDB call `function` as a command's hook, such as `hook-finish`. It replaces any of the user's."""
    module = function.__module__
    gdb.execute(f"define {name}\npython import {module}; {module}.{function.__name__}()\nend")
