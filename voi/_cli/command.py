"""One run of the command, from its words to an exit status.

Each part is imported only when it is needed, as loading takes longer than most analyses.
"""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from voi._cli.voice import CommandVoice
from voi._core.errors import InputError, ListingError, TaskError
from voi._core.messages import message_of
from voi._core.sweep import r_is_missing

_EXTRAS = ("app", "demo", "doctor", "paper")


def voice_for(a: Namespace) -> CommandVoice:
    if getattr(a, "settings", None) is not None:
        from voi._cli.saved import ACCEPTED

        return CommandVoice(ACCEPTED)
    return CommandVoice(set(vars(a)))


def _run(a: Namespace, voice: CommandVoice) -> None:
    with warnings.catch_warnings():
        warnings.showwarning = lambda warning, *_, **__: voice.tell(message_of(warning))
        if a.command in _EXTRAS:
            from voi._cli import extras

            getattr(extras, a.command)(a)
        elif a.command == "run":
            from voi._cli.running import run

            run(a, voice)
        else:
            from voi._cli import analyses

            {"report": analyses.report, "inspect": analyses.inspect}.get(a.command, analyses.measure)(a, voice)


def run_command(argv: Sequence[str] | None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a narrow code page must not turn a name into a crash
            stream.reconfigure(errors="backslashreplace")
    voice = CommandVoice()
    try:
        from voi._cli.arguments import parser

        arguments = parser().parse_args(argv)
        voice = voice_for(arguments)
        _run(arguments, voice)
        return 0
    except KeyboardInterrupt:
        print("voi: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if not (isinstance(error, InputError | TaskError | OSError) or r_is_missing(error)):
            raise
        if isinstance(error, ListingError):
            print(f"voi: {voice.render(message_of(error))}", file=sys.stderr)
        else:
            voice.tell(message_of(error), start="voi: ")
        return 1 if isinstance(error, TaskError) else 2
