"""What the debug adapter asks of GDB that its machine interface cannot answer."""

import json
import re
from typing import Any, Callable

import gdb

from . import blame
from .machine_code import function_before
from .server import query, selected_thread


class Log(gdb.Function):
    """Prints a logpoint's message, given in hexadecimal, with each {expression} in it evaluated."""

    def __init__(self) -> None:
        super().__init__("_shadowhart_log")

    def invoke(self, message: gdb.Value) -> int:
        gdb.write(re.sub(r"\{([^{}]+)\}", _evaluate, bytes.fromhex(message.string()).decode()) + "\n")
        return 0


def _evaluate(field: "re.Match[str]") -> str:
    try:
        return str(gdb.parse_and_eval(field[1]))
    except gdb.error as error:
        return f"<{error}>"


def _steps_into_line() -> int:
    """How many instructions of the current line have just run, in a row."""
    pc = gdb.newest_frame().pc()
    line, count = gdb.find_pc_line(pc).line, 0
    for instruction in reversed(function_before(pc)):
        if not line or not instruction.is_straight or gdb.find_pc_line(instruction.address).line != line:
            break
        count += 1
    return count


def _query(**request: Any) -> Any:
    return query(request.pop("query"), thread=selected_thread(), **request)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "query": _query,
    "blame": blame.blame,
    "goTo": blame.go_to,
    "stepsIntoLine": _steps_into_line,
}


def answer(name: str, arguments: str) -> None:
    """Takes JSON and prints JSON as its last line, both in hexadecimal."""
    try:
        reply = {"answer": FUNCTIONS[name](**json.loads(bytes.fromhex(arguments)))}
    except (gdb.error, gdb.GdbError) as error:
        reply = {"error": str(error)}
    gdb.write(f"\n{json.dumps(reply).encode().hex()}\n")


def install() -> None:
    Log()
