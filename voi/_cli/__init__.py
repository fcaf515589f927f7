"""The `voi` command."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from voi._cli import analyses, extras
from voi._cli.arguments import as_flags, parser
from voi._core.errors import InputError, TaskError
from voi._core.sweep import r_is_missing
from voi._io.readings.reading import Unclear

_COMMANDS = {
    "app": extras.app,
    "report": analyses.report,
    "inspect": analyses.inspect,
    "demo": extras.demo,
    "doctor": extras.doctor,
    "paper": extras.paper,
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a narrow code page must not turn a name into a crash
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"voi: {as_flags(str(text))}", file=sys.stderr)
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
        problem, *readings = error.words("shell").split("\n") if isinstance(error, Unclear) else [str(error)]
        print(f"voi: {as_flags(problem)}", *readings, sep="\n", file=sys.stderr)
        return 1 if isinstance(error, TaskError) else 2
