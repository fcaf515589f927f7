"""The app as a person uses it, in Chromium."""

import itertools
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import psutil
import pytest
from commands import run
from docx import Document
from layouts import save_book
from openpyxl import Workbook
from playwright.sync_api import expect, sync_playwright
from runs import Run
from screenshots import TUTORIAL, follow_the_tutorial
from serving import App, serving, until

import voi
from voi._cli import main
from voi._core.format import amount

expect.set_options(timeout=120_000)
ODD = '<img src=x onerror=alert(1)> "é" \\ 中'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app")) as app:
        yield app


@pytest.fixture(scope="module")
def browser(needs):
    needs(programs=["chromium"])
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def tab(server, browser):
    server.do("start-again")
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(120_000)
    context.on("request", lambda sent: sent.url.startswith((f"http://{server.host}/", "data:")) or faults.append(sent))
    context.on("weberror", faults.append)
    context.on("dialog", faults.append)
    context.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    (page := context.new_page()).goto(server.address)
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def model(wide, tmp_path):
    wide[:600].rename(columns={"cost_fall": ODD}).to_excel(path := tmp_path / "my model.xlsx", index=False)
    return path


def go(tab, title):
    tab.get_by_role("navigation").get_by_text(title).click()
    expect(tab.locator("[aria-current]")).to_contain_text(title)
    tab.wait_for_load_state()


def opened(tab, *paths):
    tab.set_input_files("#files", paths)
    expect(tab.locator("#opened")).to_contain_text(paths[-1].name)
    go(tab, "Check")


def to_the_decision(tab, wtp="20,000"):
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    tab.get_by_label("Threshold needed").fill(wtp)
    worked_out(tab)


def worked_out(tab):
    expect(tab.locator("[aria-current] .done")).to_have_count(0)
    tab.locator("#run button").press("Enter")
    expect(tab.locator("[aria-current] .done")).to_be_visible()
    assert tab.locator("#chapter .scroll").evaluate_all("all => all.every(one => one.scrollWidth <= one.clientWidth)")


def saved(tab, name, folder):
    with tab.expect_download() as download:
        tab.get_by_role("link", name=f"Save {name}").click()
    download.value.save_as(folder / name)
    return folder / name


def numbers_in(path):
    """Every table, and the unrounded data behind every figure."""
    sheets = pd.read_excel(path, sheet_name=None, header=None, engine="calamine")
    return {name: sheet for name, sheet in sheets.items() if re.match("Table|Figure", name)}


def test_the_whole_journey_and_its_three_repeats(tab, model, voipy, r_environment, tmp_path, monkeypatch):
    opened(tab, model)
    psa = voi.read_psa(model)
    expect(tab.locator(".means")).to_contain_text(f"{psa.costs['Home visits'].mean():,.1f}")
    assert tab.locator(".uses b").all_inner_texts() == ["Cost"] * 3 + ["Effect"] * 3 + ["Input"] * 10
    to_the_decision(tab)
    tab.get_by_label("Currency").fill("£")
    tab.get_by_text("Price cuts").click()
    tab.get_by_label("Option whose price is cut").select_option("Home visits")
    tab.get_by_label("Spend on it").fill("cost_home")
    tab.get_by_label("Cuts", exact=True).fill("25%")
    worked_out(tab)
    tab.get_by_text("Severity weight, and agreed discounts").click()
    tab.get_by_label("Weight on QALYs").fill("1.2")
    expect(tab.locator(".outdated")).to_be_visible()
    agreed = {"Home visits": ("cost_home", 0.1), "Group classes": (100, 0.05)}
    for k, (option, (spend, share)) in enumerate(agreed.items()):
        tab.select_option(f"[id='agreed_discount.{k}.option']", option)
        tab.fill(f"[id='agreed_discount.{k}.spend']", str(spend))
        tab.fill(f"[id='agreed_discount.{k}.share']", f"{share:.0%}")
    psa = psa.with_terms(qaly_weight=1.2, discounts=agreed)
    worked_out(tab)
    expect(tab.locator("#chapter")).to_contain_text(f"worth £{round(float(voi.evpi(psa, wtp=20_000)), -1):.0f} per")
    expect(tab.locator("#chapter")).to_contain_text("Cuts in the price of “Home visits”")
    expect(tab.get_by_role("cell", name=re.compile(r"^-?[\d,.]+ to [\d,.]+$")).first).to_have_css(
        "white-space", "nowrap"
    )

    go(tab, "What matters")
    expect(tab.locator("#chapter")).to_contain_text("The established regression method")
    tab.get_by_label("Label for p_fall_home").fill(f"Falls {ODD}")
    for name in ("p_fall_home", ODD):
        tab.get_by_label(f"{name} in group 1").check()
    for group in (2, 3, 4):  # the table scrolls sideways, and the names stay
        tab.get_by_label(f"death_rate in group {group}").check()
    expect(tab.get_by_role("rowheader", name="death_rate")).to_be_in_viewport(ratio=0.9)
    for group in (4, 3, 2):
        tab.get_by_label(f"death_rate in group {group}").uncheck()
    tab.get_by_label("Name of group 1").fill("Falls at home é")
    tab.get_by_label("The inputs were drawn independently").check()
    tab.get_by_label("Leave out the comparison").check()
    worked_out(tab)
    expect(tab.locator("#chapter")).to_contain_text(f"Falls {ODD}; {ODD}")

    go(tab, "A trial")
    tab.get_by_role("button", name="such as a relapse").click()
    control = tab.get_by_label("Risk in the control arm")
    control.select_option("p_fall_group")
    probabilities = [name for name, column in psa.inputs.items() if column.between(0, 1).all()]
    assert control.locator("option").evaluate_all("all => all.map(one => one.value)") == ["", *probabilities]
    tab.get_by_label("Risk in the treated arm").select_option("p_fall_home")
    tab.get_by_label("The study’s unit of time").select_option(label="Months")
    typed = {"follow_up": "18", "recruitment": "400", "dropout": "10%", "population": "5,000", "horizon": "10"}
    typed |= {"fixed_cost": "£400,000 to £600,000", "cost_per_participant": "control = 800; treated = 1,500"}
    for name, text in (typed | {"interim_cut": "15%", "irrecoverable": "£50,000", "reversible": "80%"}).items():
        tab.fill(f"#{name}", text)
    worked_out(tab)
    for words in (
        "10% off the price of “Home visits”",
        "a further 15% off",
        "a cost of £50,000 that cannot",
        "with a chance of 80%",
    ):
        expect(tab.locator("#chapter")).to_contain_text(words)
    study = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home", follow_up=18, dropout=0.1)
    plan = {"population": 5000, "horizon": 10, "recruitment": 400, "time_unit": 1 / 12, "fixed_cost": (4e5, 6e5)}
    plan |= {"cost_per_participant": {"control": 800, "treated": 1500}, "method": voi.Guided(independent=True)}
    wanted = voi.best_design(psa, study, wtp=20_000, **plan)
    expect(tab.locator(".lead").first).to_contain_text("the best choice is to")
    expect(tab.locator(".lead").last).to_contain_text(f"The best size is n = {wanted.best_n:,} ")

    go(tab, "Take away")
    tab.get_by_label("Excel").check()
    worked_out(tab)
    ours = numbers_in(saved(tab, "report.xlsx", tmp_path))
    assert any(
        np.isclose(pd.to_numeric(one.stack(), errors="coerce"), wanted.best()["enbs"][0], 1e-12).any()
        for one in ours.values()
    )
    script, in_r, settings = (saved(tab, name, tmp_path) for name in ("analysis.py", "analysis.R", "settings.toml"))
    monkeypatch.chdir(tmp_path)
    for repeat in (
        lambda: exec(script.read_text("utf-8"), {}),
        lambda: run(["Rscript", in_r], tmp_path, r_environment),
        lambda: main(["report", model.name, "--settings", settings.name, "-o", "report.xlsx"]),
    ):
        (tmp_path / "report.xlsx").unlink()
        repeat()
        theirs = numbers_in(tmp_path / "report.xlsx")
        assert list(theirs) == list(ours) and len(ours) > 20
        for name, sheet in ours.items():
            pd.testing.assert_frame_equal(theirs[name], sheet, rtol=1e-9)

    go(tab, "Open")
    tab.evaluate("() => { window.confirm = () => true }")
    tab.get_by_role("button", name="Start again").click()
    expect(tab.get_by_role("button", name="Take the example")).to_be_visible()
    opened(tab, settings, model)
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    go(tab, "Take away")
    before = settings.read_text("utf-8")
    assert saved(tab, "settings.toml", tmp_path).read_text("utf-8") == before


def test_a_meta_analysis_leads_to_a_trial_and_a_report_with_no_file(tab, tmp_path):
    tab.get_by_role("button", name="Start from a meta-analysis").click()
    tab.wait_for_url("**step=check")
    tab.get_by_label("The event is").select_option(label="Bad, such as a death")
    tab.get_by_label("The effect is").select_option(label="A risk ratio")
    tab.get_by_text("The draws", exact=True).click()
    for name, text in {"unit": "death", "low": "0.71", "high": "11.8", "baseline": "35.3%", "rows": "1,000"}.items():
        tab.fill(f"[id='effect.{name}']", text)
    expect(tab.locator("#verdict .error")).to_contain_text("“Risk without treatment”, the risk with treatment is above")
    tab.get_by_label("Upper 95% limit").fill("1.18")
    expect(tab.locator("#notes")).to_contain_text("The risk ratio for deaths")
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    go(tab, "Check")  # the trial's inputs must follow a change of mind
    tab.get_by_label("The effect is").select_option(label="An odds ratio")
    expect(tab.locator("#notes")).to_contain_text("The odds ratio for deaths")
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    expect(tab.locator("#run button")).to_be_visible()
    tab.get_by_label("Patients a year").fill("0 = 8,800; 2 = 5,000")
    tab.fill("#horizon", "10")
    tab.get_by_text("Current use", exact=True).click()
    tab.get_by_label("What patients get today").fill("Control = 88%; Treatment = 12%")
    worked_out(tab)
    expect(tab.locator("#chapter")).to_contain_text("Patients now get “Control” (88%)")

    go(tab, "A trial")
    tab.get_by_role("button", name="such as a relapse").click()
    expect(tab.get_by_label("Risk in the control arm")).to_have_value("baseline risk")
    for name, text in {"fixed_cost": "1,000,000", "cost_per_participant": "200", "recruitment": "2,000"}.items():
        tab.fill(f"#{name}", text)
    worked_out(tab)
    expect(tab.locator("#chapter")).to_contain_text("for each death averted")

    go(tab, "Take away")
    settings = saved(tab, "settings.toml", tmp_path)
    before = settings.read_text("utf-8")
    assert 'odds_ratio = "odds ratio"' in before and "risk_ratio" not in before
    go(tab, "Open")
    tab.evaluate("() => { window.confirm = () => true }")
    tab.get_by_role("button", name="Start again").click()
    expect(tab.get_by_role("button", name="Take the example")).to_be_visible()
    tab.set_input_files("#files", settings)
    tab.get_by_role("link", name="Next: the meta-analysis").click()
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    go(tab, "Take away")
    assert saved(tab, "settings.toml", tmp_path).read_text("utf-8") == before


def test_a_model_is_pointed_at_and_run_and_its_scripts_give_the_same_numbers(
    tab, server, voipy, r_environment, tmp_path, monkeypatch
):
    tab.get_by_role("button", name="Take the example").click()
    expect(tab.locator("#ran")).to_contain_text("10,000 draws, 2 options and 7 inputs")
    tab.get_by_label("each option’s cost and effect").check()
    tab.get_by_label("Name of option 2").fill(ODD)
    tab.get_by_label("Cost of option 2").click()
    tab.get_by_role("button", name="New drug, Total cost").click()
    tab.get_by_label("Effect of option 2").click()
    expect(tab.locator("#prompt")).to_contain_text("Effect of option 2")
    tab.locator("#sheet").get_by_text("8.2475").click()
    tab.get_by_text("Cells to set").click()
    tab.get_by_label("Cell 1 to set", exact=True).click()
    tab.locator("#tools select").select_option("Inputs")
    tab.locator("#sheet").get_by_text("1,500").click()
    tab.keyboard.type("1600")
    tab.get_by_label("Number of draws", exact=True).fill("200")
    expect(tab.locator("#ran.stale")).to_be_visible()
    (worker,) = server.workers
    worker.suspend()
    tab.keyboard.press("Enter")
    expect(tab.locator("#verdict")).to_contain_text("Running")
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.locator("#verdict")).to_contain_text("Cancelled")
    tab.get_by_role("button", name="Run the model").click()
    expect(tab.locator("#ran:not(.stale)")).to_contain_text("200 draws")
    results = {
        "costs": {"Usual care": "PSA!B2", ODD: "Results!B3"},
        "effects": {"Usual care": "PSA!C2", ODD: "Results!C3"},
    }
    psa = voi.run_model(voi.examples.excel_model(), rows=200, values={"Inputs!B5": 1600}, **results)
    expect(tab.locator(".means")).to_contain_text(f"{psa.costs[ODD].mean():,.0f}")

    server.type({"no_gam": "yes", "form": "xlsx"})
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    go(tab, "Take away")
    worked_out(tab)
    ours = numbers_in(saved(tab, "report.xlsx", tmp_path))
    script, in_r = (saved(tab, name, tmp_path) for name in ("analysis.py", "analysis.R"))
    (tmp_path / "heart_drug.xlsx").write_bytes(server.ask("download", name="heart_drug.xlsx")[1])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report.xlsx").write_text("edited")
    for name, repeat in {
        "report-2.xlsx": lambda: exec(script.read_text("utf-8"), {}),
        "report-3.xlsx": lambda: run(["Rscript", in_r], tmp_path, r_environment),
    }.items():
        repeat()
        assert (tmp_path / "report.xlsx").read_text() == "edited"
        theirs = numbers_in(tmp_path / name)
        assert list(theirs) == list(ours) != []
        for name, sheet in ours.items():
            pd.testing.assert_frame_equal(theirs[name], sheet, rtol=1e-9)


def test_pointing_reads_a_sheet_that_no_reading_suits(tab, tmp_path):
    values = np.random.default_rng(1).gamma(30, 1, (120, 7)) * [1, 10, 30, 14, 0.1, 0.11, 1]
    book = Workbook()
    for row in [["Model output"], [], ["x", "C1", "C2", "C3", "Ub", "Ua", "y"], *values.tolist()]:
        book.active.append(row)
    book.save(path := tmp_path / "odd.xlsx")
    opened(tab, path)
    tab.get_by_label("I will point").check()
    expect(tab.locator("#verdict")).to_contain_text("mark each option’s cost")
    tab.get_by_label("Mark columns").select_option(index=1)
    tab.locator("#bulk-to").select_option(index=3)
    tab.locator("#bulk-role").select_option("costs")
    tab.get_by_role("button", name="Mark", exact=True).click()
    for column, role in {"E": "effects", "F": "effects", "G": "inputs"}.items():
        tab.get_by_label(f"Use of column {column}").select_option(role)
    for column, option in zip("BCDEF", ["Old", "New", "Old", "New", "Old"], strict=True):
        tab.get_by_label(f"Option of column {column}").fill(option)
    tab.get_by_label("Row 6 is the first draw").click()
    tab.get_by_label("Last row of draws").fill("105")
    expect(tab.locator("#verdict :not(.stale) > div > p").first).to_contain_text("100 draws, 2 options and 1 input")
    rows = values[2:102]
    costs, effects = np.c_[rows[:, 1] + rows[:, 3], rows[:, 2]], rows[:, [5, 4]]
    assert tab.locator(".means td").all_inner_texts() == [
        text
        for k, option in enumerate(["Old", "New"])
        for text in (option, f"{costs[:, k].mean():.2f}", f"{effects[:, k].mean():.4f}")
    ]
    to_the_decision(tab, "500")
    benefit = 500 * effects - costs
    shown = re.search(r"would be worth ([\d.]+) per", tab.locator("#chapter").inner_text())[1]
    assert float(shown) == pytest.approx(benefit.max(axis=1).mean() - benefit.mean(axis=0).max(), abs=5)


def test_choosing_a_reading_and_then_taking_an_input_out(tab, wide, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        for sheet, rows in {"Base": wide[:100], "Other": wide[100:250]}.items():
            rows.to_excel(book, sheet_name=sheet, index=False)
    opened(tab, path)
    expect(tab.locator("#verdict")).to_contain_text("voi needs you to choose")
    tab.get_by_label("Base · 100 draws").check()
    expect(tab.locator("#verdict")).to_contain_text("100 draws, 3 options and 10 inputs")
    tab.get_by_label("I will point").check()
    tab.get_by_label("Use of column G").select_option(label="Not used")
    expect(tab.locator("#verdict")).to_contain_text("100 draws, 3 options and 9 inputs")
    tab.get_by_text("Readings to choose from").click()
    tab.get_by_label("Base · 100 draws").check()  # and back again, which must not lose the marks
    expect(tab.locator("#verdict")).to_contain_text("10 inputs")
    tab.get_by_label("I will point").check()
    expect(tab.locator("#verdict")).to_contain_text("9 inputs")


def point(tab, marks):
    """Each mark is a position, a role and an option; and perhaps a subgroup."""
    for position, role, *names in marks:
        column = f"column {chr(ord('A') + position)}"
        tab.get_by_label(f"Use of {column}").select_option(role)
        for what, name in zip(("Option", "Subgroup"), filter(None, names), strict=False):
            tab.get_by_label(f"{what} of {column}").fill(name)


def shows(tab, costs):
    """Wait until the reading is up to date, and its first table has the means of these costs."""
    means = tab.locator(".beside:not(.stale) .means").first
    expect(means.locator("td.name")).to_have_text(list(costs))
    expect(means.locator("td:nth-child(2)")).to_have_text([amount(mean, mean / 10) for mean in costs.mean()])


def dropped(tab, path):
    """Add a file under Open, and stay there."""
    go(tab, "Open")
    tab.set_input_files("#files", path)
    expect(tab.locator("#undo")).to_have_text(re.compile(f"Undo (adding|replacing) {path.name}"))


def test_marks_outlast_every_change_of_files_and_can_be_undone(tab, tmp_path):
    opened(tab, (first := Run(0)).save(path := tmp_path / "psa.xlsx"))
    tab.get_by_label("I will point").check()
    point(tab, first.marks)
    shows(tab, first.costs)
    expect(tab.locator("#sheet")).to_contain_text("Newdrug")  # a title far above the draws
    assert tab.locator("header").bounding_box()["height"] < 60  # with a long Undo beside the steps
    tab.get_by_label("Show row").fill("5th")
    expect(tab.get_by_label("Show row")).to_have_accessible_description(re.compile("not the number of a row"))
    tab.get_by_label("Show row").fill("AO25")
    tab.keyboard.press("Enter")  # which shows the row, and confirms nothing
    expect(tab.locator("#sheet .sought th")).to_contain_text("25")
    shows(tab, first.costs)
    tab.get_by_label("Option of column C").press("Enter")
    tab.wait_for_url("**step=decision")

    (pdf := tmp_path / "notes.pdf").write_bytes(b"%PDF-1.7\n\xc3\xa9\xff")
    dropped(tab, pdf)
    go(tab, "Check")
    expect(tab.locator("#verdict")).to_contain_text("notes.pdf is a PDF")
    go(tab, "Open")
    tab.get_by_label("Remove notes.pdf").click()
    expect(tab.locator(".status.done")).to_have_count(2)  # Open, and Check with no second confirmation
    path.write_bytes(path.read_bytes()[:2000])
    tab.set_input_files("#files", path)
    expect(tab.locator("#notice")).to_contain_text("the one that was open is kept")

    (faulty := Run(2)).rows[20][3] = "#DIV/0!"
    dropped(tab, faulty.save(path))
    go(tab, "Check")
    expect(tab.locator("#verdict")).to_contain_text("#DIV/0!")
    dropped(tab, (second := Run(1, 60)).save(tmp_path / "later.xlsx"))  # whose options have changed places
    tab.get_by_label("Remove psa.xlsx").click()
    expect(tab.locator("#opened li")).to_have_count(1)
    tab.locator("#main").press("Enter")
    shows(tab, second.costs)
    expect(tab.locator(".status.to-confirm")).to_be_visible()
    tab.get_by_label("First row of draws").fill("37")
    shows(tab, second.costs[30:])
    dropped(tab, (third := Run(4, 60)).save(tmp_path / "later.xlsx"))
    go(tab, "Check")
    shows(tab, third.costs[30:])
    expect(tab.locator("#verdict")).to_contain_text("The rows were chosen for another file")

    for words in ("replacing later.xlsx", "the first row", "removing psa.xlsx", "adding later.xlsx", "replacing psa"):
        tab.get_by_role("button", name=f"Undo {words}").click()
    shows(tab, first.costs)
    expect(tab.locator("[aria-current] .done")).to_be_visible()
    tab.get_by_role("button", name="Redo replacing psa.xlsx").click()
    expect(tab.locator("#verdict")).to_contain_text("#DIV/0!")


def test_subgroups_side_by_side_and_a_sheet_of_inputs_outlast_a_new_run(tab, tmp_path):
    values = np.random.default_rng(0).gamma(30, 1, (40, 10)) * [*[30, 0.2, 50, 0.3] * 2, 1, 1]
    results, samples = (
        pd.DataFrame(values[:, :8], columns=list("abcdefgh")),
        pd.DataFrame(values[:, 8:], columns=["p", "q"]),
    )
    opened(tab, save_book(path := tmp_path / "m.xlsx", Results=results, Samples=samples))
    tab.get_by_label("I will point").check()
    tab.get_by_label("Sheet with the draws").select_option(label="Results")
    tab.get_by_text("Whole sheets", exact=True).click()
    tab.get_by_label("Samples", exact=True).select_option("inputs")
    tab.get_by_text("Subgroups and scenarios").click()
    tab.get_by_label("Subgroups are told apart by").select_option("side by side")
    marks = itertools.product(("Men", "Women"), ("Old", "New"), ("costs", "effects"))
    point(tab, [(k, role, option, part) for k, (part, option, role) in enumerate(marks)])
    for part in ("Men", "Women"):
        tab.get_by_label(f"{part} needed", exact=True).fill("50%")
    costs = pd.DataFrame({"Old": results.a + results.e, "New": results.c + results.g}) / 2
    shows(tab, costs)
    dropped(tab, save_book(path, Samples=samples.iloc[:, ::-1], Results=2 * results.iloc[:, ::-1]))
    go(tab, "Check")
    tab.get_by_label("I will point").check()
    shows(tab, 2 * costs)
    expect(tab.locator("#verdict")).to_contain_text("40 draws, 2 options and 2 inputs")


def test_the_second_of_two_readings_becomes_marks_and_labels_that_take_turns_are_offered(tab, wide, tmp_path):
    one = wide[:500].iloc[:, [0, 2, 3, 5, 8]].assign(sim=range(1, 501))
    both = pd.concat([one.assign(sex="Men"), (one * [2, 2, 1, 1, 1, 1]).assign(sex="Women")])
    both.sort_values("sim", kind="stable").to_csv(path := tmp_path / "m.csv", index=False)
    opened(tab, path)
    tab.get_by_label("sex: Women").check()
    tab.get_by_label("I will point").check()
    expect(tab.get_by_label("Value to keep in column G")).to_have_value("Women")
    shows(tab, 2 * one.iloc[:, :2].rename(columns=lambda name: name.removeprefix("Cost ")))
    expect(tab.get_by_label("Subgroups are told apart by")).to_contain_text("The column “sex”")


def test_a_dropped_folder_is_called_a_folder(tab, tmp_path):
    devtools = tab.context.new_cdp_session(tab)
    data = {"items": [], "files": [str(tmp_path), str(Run(0).save(tmp_path / "psa.csv"))], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": kind, "x": 600, "y": 300, "data": data})
    expect(tab.locator("#notice")).to_contain_text(f"{tmp_path.name} is a folder")
    expect(tab.locator("#opened")).to_contain_text("psa.csv")


def test_a_stale_result_is_marked_and_cannot_be_taken_away(tab, server, model):
    opened(tab, model)
    to_the_decision(tab)
    server.type({"no_gam": "yes"})
    go(tab, "Take away")
    worked_out(tab)
    assert server.ask("download", name="report.docx")[0] == 200
    second = tab.context.new_page()
    second.goto(f"{server.address}&step=decision")
    expect(second.locator(".outdated")).to_have_count(0)
    second.get_by_label("Threshold needed").fill("30,000")
    for page in (tab, second):
        expect(page.locator(".outdated")).to_contain_text("Out of date")
        expect(page.locator(".status.out-of-date")).to_have_count(2)
    expect(tab.get_by_role("link", name="Save report")).to_have_count(0)
    assert [server.ask("download", name=name)[0] for name in ("report.docx", "analysis.R")] == [409, 409]
    second.get_by_label("Threshold needed").fill("20000")  # the same number again
    expect(tab.get_by_role("link", name="Save report")).to_be_visible()
    assert server.ask("file", model.read_bytes(), name=model.name)[0] == 204  # a new run of the model
    expect(second.locator("#state")).to_contain_text("The reading has changed")
    expect(second.locator("#chapter.stale")).to_be_visible()
    assert server.ask("download", name="report.docx")[0] == 409
    assert b"[unfinished]" in server.ask("download", name="settings.toml")[1]


def test_an_error_stands_beside_its_field_and_nothing_typed_is_lost(tab, server, model, tmp_path):
    opened(tab, model)
    to_the_decision(tab)
    typed = {"wtp": "20.000", "currency": ODD, "population": "many", "horizon": "-3"}
    for name, text in typed.items():
        tab.fill(f"#{name}", text)
    tab.keyboard.press("Enter")
    expect(tab.locator("#wtp")).to_be_focused()
    tab.reload()
    assert {name: tab.input_value(f"#{name}") for name in typed} == typed
    expect(tab.locator("#wtp")).to_have_accessible_description(re.compile("may be 20 or 20000"))
    expect(tab.locator("#population")).to_have_accessible_description(re.compile("“many” is not one number"))
    for box in ("wtp.1", "wtp.2"):
        tab.fill(f"[id='{box}']", "5")
    expect(tab.locator("[name=wtp]")).to_have_count(4)
    for box in ("wtp.1", "wtp.2"):  # a box that is emptied keeps the cursor
        tab.fill(f"[id='{box}']", "")
    expect(tab.locator("[id='wtp.2']")).to_have_attribute("value", "")
    expect(tab.locator("[id='wtp.2']")).to_be_focused()
    tab.fill("#wtp", "20,000")
    tab.fill("#population", "100")
    tab.keyboard.press("Enter")  # this one is found by the analysis
    expect(tab.locator("#horizon")).to_have_accessible_description(re.compile("must be above 0, not -3"))
    expect(tab.locator("#chapter.stale")).to_be_visible()

    typed |= {"wtp": "20000/30000", "horizon": ""}
    for name, text in typed.items():
        tab.fill(f"#{name}", text)
    go(tab, "Take away")
    settings = saved(tab, "settings.toml", tmp_path)
    server.do("start-again")
    go(tab, "Open")
    opened(tab, settings, model)
    tab.get_by_role("button", name="Yes: on to the decision").click()
    tab.wait_for_url("**step=decision")
    assert {name: tab.input_value(f"#{name}") for name in typed} == typed
    expect(tab.locator("#wtp")).to_have_accessible_description(re.compile("may be a fraction or two numbers"))


@pytest.mark.parametrize("ending", ["Cancelled", "stopped unexpectedly"])
def test_cancel_and_a_worker_that_dies_lose_nothing(tab, server, model, ending):
    opened(tab, model)
    to_the_decision(tab)
    (worker,) = server.workers
    worker.suspend()  # work that would never end, and that heeds no request to stop
    go(tab, "What matters")
    tab.get_by_label("Label for death_rate").fill("Deaths")
    expect(tab.locator("#work")).to_contain_text("What matters")
    tab.get_by_role("button", name="Cancel").click() if ending == "Cancelled" else worker.kill()
    expect(tab.locator("#state")).to_contain_text(ending)
    expect(tab.locator("#work")).to_have_count(0)
    until(lambda: not psutil.pid_exists(worker.pid), 5)
    assert tab.get_by_label("Label for death_rate").input_value() == "Deaths"
    go(tab, "The decision")
    expect(tab.locator("#chapter:not(.stale)")).to_contain_text("At 20,000")
    tab.get_by_label("Threshold needed").fill("30,000")
    worked_out(tab)
    expect(tab.locator("#chapter")).to_contain_text("At 30,000")


def test_voipy_starts_it(voipy, r_environment, model):
    command = ["Rscript", "-e", "voipy::app(commandArgs(TRUE), browser = FALSE)", model]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=r_environment) as process:
        app = App(process, None)
        assert b"my model.xlsx" in app.ask(step="open")[1]
        app.do("stop")
        assert process.wait(20) == 0


def test_a_warning_leads_to_the_glossary_in_another_tab(tab, wide, tmp_path):
    wide[:600].assign(ICER=np.random.default_rng(0).normal(size=600)).to_csv(path := tmp_path / "psa.csv", index=False)
    opened(tab, path)
    expect(tab.locator(".doubt")).to_contain_text("Left out of")
    for link, heading in (("What each warning means", "Warnings"), ("Reading the results", "Reading the results")):
        with tab.context.expect_page() as new:
            tab.get_by_role("link", name=link).click()
        expect(new.value.get_by_role("heading", name=heading, exact=True)).to_be_in_viewport()
    expect(new.value.get_by_role("row").filter(has_text="“Left out of”")).to_contain_text("name it or mend it")
    targets = new.value.locator("a").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    assert targets and all(new.value.locator(target).count() == 1 for target in targets)
    expect(tab.locator("[aria-current]")).to_contain_text("Check")


def test_the_tutorial_can_be_followed_and_quotes_what_the_app_shows(tab):
    taken = []
    report = follow_the_tutorial(tab, taken.append)
    assert Document(report).paragraphs[0].text == "A new drug to prevent heart failure"
    assert taken == re.findall(r"pictures/(app-.*)\.png", TUTORIAL.read_text("utf-8"))
