"""Follows the tutorial in Chromium, and takes the manual's screenshots. It needs LibreOffice and Poppler too.

Usage: python docs/scripts/screenshots.py
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from manual import ROOT
from playwright.sync_api import FloatRect, Page, ViewportSize, expect, sync_playwright

TUTORIAL = ROOT / "docs" / "tutorial.md"
PICTURES = ROOT / "docs" / "pictures"
WINDOW = ViewportSize(width=1280, height=800)
TOP_HALF = FloatRect(x=0, y=0, width=1280, height=425)
PATIENCE = 120_000  # milliseconds; the first analysis compiles voi's loops


def _section(number: int) -> str:
    return TUTORIAL.read_text("utf-8").partition(f"\n## {number}. ")[2].partition("\n## ")[0]


def _press(tab: Page, name: str) -> None:
    tab.get_by_role("button", name=name).or_(tab.get_by_role("link", name=name)).click()


def _fill_in(tab: Page, step: int) -> None:
    """Type what the step's table says, in its rows such as | Threshold | `20,000` | ... |."""
    for label, text in re.findall(r"^\| ([^|]+) \| `([^`]+)` \|", _section(step), re.MULTILINE):
        box = tab.get_by_label(re.compile(f"^{re.escape(label)}( needed)?$"))
        if box.evaluate("box => box.tagName") == "SELECT":
            box.select_option(text)
        else:
            box.fill(text)


def _await_quotations(tab: Page, step: int) -> None:
    """Fail unless the app shows all that the tutorial quotes from it."""
    for quotation in re.findall(r"(?:^> .*\n)+", _section(step), re.MULTILINE):
        expect(tab.locator("main")).to_contain_text(quotation.replace("> ", ""), timeout=PATIENCE)
    expect(tab.locator("#work, .stale")).to_have_count(0, timeout=PATIENCE)


def follow_the_tutorial(tab: Page, take: Callable[[str], object]) -> Path:
    """Go through the six steps, calling `take` with the name of each screenshot. Returns the saved report."""
    take("app-open")
    _press(tab, "Take the example")
    _await_quotations(tab, 2)
    take("app-check")

    _press(tab, "Yes: on to the decision")
    _fill_in(tab, 3)
    _press(tab, "Show the decision")
    _await_quotations(tab, 3)
    take("app-decision")

    _press(tab, "Next: what matters")
    _await_quotations(tab, 4)
    take("app-matters")

    _press(tab, "Next: a trial")
    _press(tab, "Time to an event, at a constant hazard")
    tab.get_by_text("The treated arm as a ratio").click()
    _fill_in(tab, 5)
    _press(tab, "Find the best design")
    _await_quotations(tab, 5)
    take("app-trial")

    _press(tab, "Next: take away")
    _fill_in(tab, 6)
    _press(tab, "Make the report")
    with tab.expect_download() as saved:
        _press(tab, "Save report.docx")
    take("app-take-away")
    return saved.value.path()


def _first_page(report: Path, folder: Path) -> None:
    shutil.copy(report, folder / "report.docx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", "report.docx"], cwd=folder, check=True)
    top_of_page_one = ["-singlefile", "-r", "90", "-H", "740"]
    subprocess.run(["pdftoppm", "-png", *top_of_page_one, folder / "report.pdf", PICTURES / "report"], check=True)


def _take_all(address: str, folder: Path) -> None:
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
        tab.set_default_timeout(PATIENCE)
        tab.on("dialog", lambda question: question.accept())

        def take(name: str) -> None:
            tab.evaluate("document.activeElement.blur(); scrollTo(0, 0); document.forms[0]?.scrollTo(0, 0)")
            tab.screenshot(path=PICTURES / f"{name}.png")
            if name == "app-matters":
                tab.screenshot(path=PICTURES / "readme.png", clip=TOP_HALF)

        tab.goto(address)
        _first_page(follow_the_tutorial(tab, take), folder)

        _press(tab, "1. Open")
        _press(tab, "Start again")
        _press(tab, "Take a saved PSA")
        expect(tab.get_by_role("button", name="Yes: on to the decision")).to_be_enabled(timeout=PATIENCE)
        take("app-saved")


if __name__ == "__main__":
    command = [sys.executable, "-m", "voi", "app", "--no-browser"]
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        assert app.stdout
        try:
            _take_all(app.stdout.readline().strip(), Path(folder))
        finally:
            app.terminate()
