"""Runs the manual's examples, and writes what they print and draw into the pages.

Usage: python docs/scripts/examples.py [PAGE ...]
"""

import contextlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from manual import PAGES, ROOT, Example, examples_in, with_printouts
from matplotlib import pyplot

import voi
from voi._cli import main as command
from voi._settings import file as settings_file

WIDTH = 110  # of voi's own printouts
DPI = 110


@dataclass
class Run:
    printouts: list[str] = field(default_factory=list)
    pictures: dict[Path, bytes] = field(default_factory=dict)
    names: dict[str, Any] = field(default_factory=dict)  # what the Python left behind


def run_page(page: Path, folder: Path) -> Run:
    """Run a page's examples in order, in a folder that holds the example files."""
    examples, run = examples_in(page), Run()
    with contextlib.chdir(folder):
        shutil.copy(voi.examples.excel_model(), folder)
        if any("psa.csv" in example.code for example in examples):
            with contextlib.redirect_stdout(io.StringIO()):
                _commands("voi demo --save psa.csv")
        from_r = iter(_run_in_r([example.code for example in examples if example.language == "r"]))
        for example in examples:
            printed, drawn = next(from_r) if example.language == "r" else _run_here(example, run.names)
            if len(drawn) != len(example.pictures):
                raise ValueError(f"{page.name} must show each of the {len(drawn)} plots of:\n{example.code}")
            run.printouts.append(_wrapped(printed))
            run.pictures.update(zip(example.pictures, drawn, strict=True))
    return run


def _run_here(example: Example, names: dict[str, Any]) -> tuple[str, list[bytes]]:
    screen = io.StringIO()
    with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"UserWarning: {message}")
        if example.language == "python":
            exec(example.code, names)
        elif example.language == "sh":
            _commands(example.code)
        else:
            settings_file.loads(example.code.encode(), "settings.toml")
            Path("settings.toml").write_text(example.code, "utf-8")
    return screen.getvalue(), _take_figures()


def _commands(code: str) -> None:
    for line in code.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        if program != "voi":
            raise ValueError(f"Only voi's commands are run. Mark this block as not run: {line}")
        if command(words) != 0:
            raise ValueError(f"This failed: {line}")


def _take_figures() -> list[bytes]:
    pictures = []
    for number in pyplot.get_fignums():
        picture = io.BytesIO()
        pyplot.figure(number).savefig(picture, dpi=DPI, metadata={"Software": None})
        pictures.append(picture.getvalue())
    pyplot.close("all")
    return pictures


def _run_in_r(blocks: list[str]) -> list[tuple[str, list[bytes]]]:
    """What each block prints and draws, in one R session that has voipy and calls this Python."""
    if not blocks:
        return []
    folder = Path("r").resolve()
    folder.mkdir()
    files = [folder / f"{k}.R" for k in range(len(blocks))]
    for file, code in zip(files, blocks, strict=True):
        file.write_text(code, "utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_LIBS": str(folder), "LC_ALL": "C.UTF-8"}
    install = ["R", "CMD", "INSTALL", "--no-docs", "-l", folder, ROOT / "r_bridge" / "voipy"]
    subprocess.run(install, env=environment, check=True, capture_output=True)
    subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), *files], env=environment, check=True)
    results = []
    for file in files:
        pictures = [path.read_bytes() for path in sorted(folder.glob(f"{file.name}-*.png"))]
        results.append((Path(f"{file}.txt").read_text("utf-8"), pictures))
    return results


def _wrapped(printed: str) -> str:
    """Long lines are wrapped, so that the page need not be scrolled sideways. A table's rows are left whole."""
    lines = []
    for line in printed.strip("\n").splitlines():
        is_in_a_table = "  " in line.strip()
        indent = " " * (len(line) - len(line.lstrip("- ")))
        lines.append(line.rstrip() if is_in_a_table else textwrap.fill(line, WIDTH, subsequent_indent=indent))
    return "".join(f"{line}\n" for line in lines)


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = run_page(page, Path(folder))
    page.write_text(with_printouts(page, run.printouts), "utf-8")
    for path, picture in run.pictures.items():
        path.write_bytes(picture)


if __name__ == "__main__":
    pyplot.switch_backend("Agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if examples_in(page):
            print(page.relative_to(ROOT), flush=True)
            refresh(page)
