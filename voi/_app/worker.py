"""The process that reads and computes. It runs the report's own chapters."""

import gc
import os
import pickle
import queue
import sys
import tempfile
import threading
import traceback
import warnings
from contextlib import chdir, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from r_bridge.routes import has_mgcv
from voi._app import effect_run, model_run
from voi._app.choosing import Chooser
from voi._app.process import end_with_children, tie_children
from voi._app.tasks import MODEL_RUN, Chapter, Problem, Task
from voi._app.words import IN_A_CHAPTER, IN_THE_APP, problem_of
from voi._core.errors import InputError, TaskError
from voi._core.messages import joined, message_of
from voi._core.progress import announce, watched_by
from voi._data.provenance import terms_in_words
from voi._data.psa import provenance_of
from voi._drawing.write import as_page
from voi._io.access import only_files
from voi._report.appendix import adjustment_and_links
from voi._report.chapters import write_chapters
from voi._report.draft import Draft
from voi._settings.calls import Values
from voi._settings.program import Program
from voi._settings.scripts import as_python, as_r
from voi._settings.sources import EffectSource
from voi._trial.result import ENBS


def _rows_needed(design: Any) -> int | None:
    """The most rows that any of the design's verdicts asks for. With several thresholds, each has a verdict."""
    if not isinstance(design, ENBS):
        return None
    asked = design.best()["rows_needed"].dropna()
    return int(asked.max()) if len(asked) else None


class Worker:
    """Runs tasks. It keeps the open files, the PSA and the design, for as long as the files are the same."""

    def __init__(self, files: dict[str, Path]) -> None:
        self.files, self.values, self.chooser = files, Values(), Chooser(list(files))

    def _chapter(self, step: str, program: Program) -> tuple[Chapter, Draft]:
        draft = write_chapters(program.psa, program.value(program.report_arguments()), step, IN_A_CHAPTER)
        adjustment_and_links(draft, "Adjustment, and linked inputs")
        announce("Drawing")
        terms = joined(terms_in_words(provenance_of(program.psa).terms), " and ")
        page = as_page(draft.document, "blocks.html")
        return Chapter(page, terms=IN_A_CHAPTER.render(draft.labelled(terms)), lacks_r=draft.lacks_r), draft

    def _report(self, name: str, program: Program) -> tuple[Chapter, None]:
        call = program.report(name)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            report = program.value(call).read_bytes()
        scripts = {"analysis.py": as_python(call).encode(), "analysis.R": as_r(call).encode()}
        lacks_r = call.named.get("gam", True) and program.psa.inputs is not None and not has_mgcv()
        return Chapter(downloads={name: report, **scripts}, lacks_r=lacks_r), None

    def _analysis(self, task: Task) -> Chapter:
        program = Program(task.given, self.values)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            announce("Reading the PSA")
            shown = list(provenance_of(program.value(program.made)).doubts)  # by the Check step
            of_the_terms = [one for one in provenance_of(program.psa).doubts if one not in shown]
            if design := program.valued_study:
                announce("Searching for the best size")
                program.value(design)
            chapter, draft = (
                self._report(f"report.{task.form}", program) if task.form else self._chapter(task.step, program)
            )
        doubts = list(map(message_of, of_the_terms))
        doubts += [message_of(one.message) for one in caught or () if one.category is UserWarning]
        if draft is None:  # whether or not they were raised just now
            doubts += map(message_of, [*shown, *(program.value(design)._doubts if design else ())])
        else:
            kept = draft.summary.doubts
            others = [one for one in doubts if one not in shown and one not in kept]
            doubts = list(map(message_of, [*kept, *map(draft.labelled, others)]))
        rows = _rows_needed(program.value(design)) if design else None
        return replace(chapter, doubts=list(dict.fromkeys(map(IN_THE_APP.render, doubts))), rows_needed=rows)

    def run(self, task: Task) -> Any:
        try:
            with only_files(self.files):
                if task.step == MODEL_RUN:
                    return model_run.run(task.given, self.values)
                if isinstance(task.given, EffectSource):
                    return effect_run.run(task.given, self.values)
                return self.chooser.run(task.given) if task.step == "check" else self._analysis(task)
        except (InputError, TaskError) as error:
            return problem_of(error, None if task.step in ("check", MODEL_RUN) else task.given.values)
        except Exception as error:
            traceback.print_exc()
            return Problem(f"voi failed, and the fault is its own ({type(error).__name__}: {error}).")


def _listen(tasks: queue.Queue[Task], source: Any) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):  # the pipe closes when the server has gone
        while True:
            tasks.put(pickle.load(source))
    end_with_children()


def main() -> None:
    tie_children()
    source, pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # so that nothing else, such as R, reads or writes on the pipes
    os.dup2(sys.stderr.fileno(), 1)
    tasks: queue.Queue[Task] = queue.Queue()
    listener = threading.Thread(target=_listen, args=[tasks, source], daemon=True)
    listener.start()

    def tell(news: Any) -> None:
        try:
            pipe.write(pickle.dumps(news))
            pipe.flush()
        except OSError:
            listener.join()

    import_module("matplotlib.figure")  # while the user chooses a file
    worker = Worker({})
    with watched_by(tell):
        while True:
            task = tasks.get()
            worker = worker if task.files == worker.files else Worker(task.files)
            tell(worker.run(task))
            # Plots make much garbage, and searching all that the libraries hold for it is slow. Do it between tasks.
            gc.unfreeze()
            gc.collect()
            gc.freeze()
