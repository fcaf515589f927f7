"""The `voi` command."""

import io
import os
import re
import sys
from collections.abc import Sequence

from voi._cli import analyses, extras
from voi._cli.arguments import parser
from voi._core.errors import InputError, TaskError
from voi._core.sweep import r_is_missing

_COMMANDS = {"report": analyses.report, "demo": extras.demo, "doctor": extras.doctor, "paper": extras.paper}
_ARGUMENT = re.compile(
    r"(?<![\w(])(net_benefit|costs|effects|inputs|sheet|decimal|encoding|draw|option|method|wtp|n)=(\[[^]]*\])?"
)


def _as_flags(message: str) -> str:
    """One line, with Python's arguments spelt as flags."""
    spelt = _ARGUMENT.sub(lambda m: f"--{m[1].replace('_', '-')} {re.sub(r'[][,]', '', m[2] or '')}", message)
    return " ".join(spelt.split())


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a narrow code page must not turn a name into a crash
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
        return _COMMANDS.get(arguments.command, analyses.measure)(arguments) or 0
    except KeyboardInterrupt:
        print("voi: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if not (isinstance(error, InputError | TaskError | OSError) or r_is_missing(error)):
            raise
        print(f"voi: {_as_flags(str(error))}", file=sys.stderr)
        return 1 if isinstance(error, TaskError) else 2
