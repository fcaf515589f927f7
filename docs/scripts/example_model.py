"""Writes voi/examples/heart_drug.xlsx, a made-up model. It needs LibreOffice, to save the formulas' values.

The PSA that is saved in the workbook comes from `simulate`, which is the same model written again with NumPy.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

TARGET = Path(__file__).parents[2] / "voi" / "examples" / "heart_drug.xlsx"
CYCLES, SAVED_DRAWS = 30, 500
AGE, DISCOUNT, PRICE = 65, 0.035, 1500
MORTALITY = {60: 0.008, 65: 0.013, 70: 0.021, 75: 0.036, 80: 0.063, 85: 0.112, 90: 0.19}
PARAMETERS = [  # a label, a distribution and its two parameters
    ("Yearly risk of heart failure", "beta", 16, 184),
    ("Hazard ratio with the new drug", "lognormal", -0.36, 0.17),
    ("Yearly risk of death from heart failure", "beta", 24, 136),
    ("Utility when stable", "beta", 320, 80),
    ("Utility with heart failure", "beta", 33, 27),
    ("Yearly cost when stable", "gamma", 25, 16),
    ("Yearly cost of heart failure", "gamma", 16, 200),
]
MEANS = {"beta": "=E{0}/(E{0}+F{0})", "gamma": "=E{0}*F{0}", "lognormal": "=EXP(E{0})"}
DRAWS = {"beta": "_xlfn.BETA.INV", "gamma": "_xlfn.GAMMA.INV", "lognormal": "_xlfn.LOGNORM.INV"}


def simulate(rows, seed):
    """The cost and QALYs of usual care, and then of the new drug."""
    rng = np.random.default_rng(seed)
    risk, ratio, fatal, u_stable, u_failure, c_stable, c_failure = (
        getattr(rng, kind)(a, b, rows) for _, kind, a, b in PARAMETERS
    )
    columns = []
    for chance, price in ((risk, 0), (1 - (1 - risk) ** ratio, PRICE)):
        stable, failure, cost, qalys = np.ones(rows), 0, 0, 0
        for year in range(CYCLES + 1):
            cost += (stable * (c_stable + price) + failure * c_failure) / (1 + DISCOUNT) ** year
            qalys += (stable * u_stable + failure * u_failure) / (1 + DISCOUNT) ** year
            lives = 1 - MORTALITY[max(age for age in MORTALITY if age <= AGE + year)]
            stable, failure = stable * lives * (1 - chance), (stable * chance + failure * (1 - fatal)) * lives
        columns += [cost, qalys]
    return np.column_stack(columns)


def heading(sheet, row):
    sheet.append(row)
    for cell in sheet[sheet.max_row]:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")


def write_inputs(sheet):
    heading(sheet, ["Settings", None])
    for row in (("Probabilistic? (1 for yes)", 0), ("Starting age", AGE), ("Discount rate", DISCOUNT)):
        sheet.append(row)
    sheet.append(("Yearly price of the new drug", PRICE))
    sheet.add_data_validation(switch := DataValidation(type="list", formula1='"0,1"'))
    switch.add("B2")
    sheet.append([])
    heading(sheet, ["Parameter", "In use", "Mean", "Distribution", "First", "Second", "Draw"])
    for k, (label, kind, a, b) in enumerate(PARAMETERS, 8):
        draw = f"={DRAWS[kind]}(RAND(),E{k},F{k})"
        sheet.append([label, f"=IF($B$2=1,G{k},C{k})", MEANS[kind].format(k), kind, a, b, draw])
    sheet.append([])
    heading(sheet, ["From age", "Yearly risk of other death"])
    for row in MORTALITY.items():
        sheet.append(row)


def write_trace(sheet, chance, price):
    heading(sheet, ["Year", "Survives other causes", "Stable", "Heart failure", "Dead", "Drug", "Cost", "QALYs"])
    for k in range(2, CYCLES + 3):
        stable = f"=C{k - 1}*B{k - 1}*(1-{chance})" if k > 2 else 1
        failure = f"=(C{k - 1}*{chance}+D{k - 1}*(1-Inputs!$B$10))*B{k - 1}" if k > 2 else 0
        lives, discount = f"=1-VLOOKUP(Inputs!$B$3+A{k},Inputs!$A$17:$B$23,2)", f"/(1+Inputs!$B$4)^A{k}"
        cost = f"=F{k}+(C{k}*Inputs!$B$13+D{k}*Inputs!$B$14){discount}"
        qalys = f"=(C{k}*Inputs!$B$11+D{k}*Inputs!$B$12){discount}"
        sheet.append([k - 2, lives, stable, failure, f"=1-C{k}-D{k}", f"=C{k}*{price}{discount}", cost, qalys])


def build():
    book = openpyxl.Workbook()
    book.properties.creator = "The voi developers"
    results, book.active.title = book.active, "Results"
    heading(results, ["Option", "Total cost", "Total QALYs", "Drug spend"])
    write_inputs(book.create_sheet("Inputs"))
    arms = {"Usual care": ("Inputs!$B$8", "0"), "New drug": ("(1-(1-Inputs!$B$8)^Inputs!$B$9)", "Inputs!$B$5")}
    for name, (chance, price) in arms.items():
        write_trace(book.create_sheet(name), chance, price)
        results.append([name, *(f"=SUM('{name}'!{column}2:{column}{CYCLES + 2})" for column in "GHF")])
    results["A5"] = "A made-up model, to show what voi does. It is no evidence about any real drug."
    psa = book.create_sheet("PSA")
    heading(psa, ["Draw", "Usual care cost", "Usual care QALYs", "New drug cost", "New drug QALYs"])
    psa.append(["Live", "=Results!B2", "=Results!C2", "=Results!B3", "=Results!C3"])
    psa.append([])
    for number, row in enumerate(simulate(SAVED_DRAWS, 1).tolist(), 1):
        psa.append([number, *row])
    for sheet in book:
        for column in "ABCDEFGH":
            sheet.column_dimensions[column].width = 38 if (sheet.title, column) == ("Inputs", "A") else 20
    return book


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build().save(folder / TARGET.name)
        office = ["soffice", f"-env:UserInstallation={(folder / 'office').as_uri()}", "--headless"]
        subprocess.run([*office, "--convert-to", "xlsx", "--outdir", folder / "out", folder / TARGET.name], check=True)
        shutil.copy(folder / "out" / TARGET.name, TARGET)
