import base64
import os
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import voi
from voi._core.output import write_whole

NAMES = ["<script>alert(1)</script>", "_$\\frac{a$ & 費用", "A very long name " * 6]


def test_incremental_analysis():
    costs, effects = {"a": 0, "b": 60, "c": 100, "d": 150, "e": 400}, {"a": 0, "b": 1, "c": 4, "d": 3, "e": 5}
    psa = voi.PSA(costs={k: [v - 1, v + 1] for k, v in costs.items()}, effects={k: [v, v] for k, v in effects.items()})
    table = voi.incremental(psa)
    assert list(table["status"]) == ["frontier", "extendedly dominated", "frontier", "dominated", "frontier"]
    assert list(table["icer"].dropna()) == [25, 300]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=7), st.floats(0.01, 20))
def test_the_frontier_holds_a_best_option_at_any_threshold(points, wtp):
    costs, effects = np.array([points, points], float).transpose(2, 0, 1)
    table = voi.incremental(voi.PSA(costs=costs, effects=effects))
    benefit = wtp * table["effect"] - table["cost"]
    assert benefit[table["status"] == "frontier"].max() == pytest.approx(benefit.max())
    assert table["icer"].dropna().is_monotonic_increasing


def test_acceptability(psa):
    table, nb = voi.acceptability(psa, wtp=20_000).set_index("option"), 20_000 * psa.effects - psa.costs
    assert table["probability"].to_dict() == pytest.approx(nb.idxmax(axis=1).value_counts(normalize=True).to_dict())
    assert table["expected_loss"][table["frontier"]].item() == pytest.approx(float(voi.evpi(nb)))
    assert list(voi.acceptability([[1, 1], [2, 2]])["probability"]) == [0.5, 0.5]


def test_plots_draw_their_numbers_on_the_axes_given(psa, normal):
    def drawn(plot, *arguments, **options):
        ax = Figure().subplots()
        assert plot(*arguments, ax=ax, **options) is ax
        ax.figure.canvas.draw()
        return ax

    wtp = [0, 1e4, 5e4]
    curve = voi.evpi(psa, wtp=wtp)
    ax = drawn(curve.plot, currency="$")
    assert list(ax.lines[0].get_ydata()) == curve.to_dict()["estimate"] and ax.get_ylabel() == "EVPI per person ($)"
    assert np.allclose(drawn(voi.plots.expected_loss, psa, wtp=wtp).lines[-1].get_ydata(), curve.to_dict()["estimate"])
    assert np.allclose(sum(line.get_ydata() for line in drawn(voi.plots.acceptability, psa, wtp=wtp).lines[:3]), 1)
    assert drawn(voi.plots.plane, psa).lines[1].get_ydata()[0] == pytest.approx(psa.costs.mean().diff().iloc[1])
    assert [
        label.get_text() for label in drawn(voi.evppi(normal[0], normal[1][["b", "a"]]).plot).get_yticklabels()
    ] == ["a", "b"]
    grid = voi.evsi(*normal, method="sparsegrid")
    assert sum(bar.get_height() for bar in drawn(voi.plots.levels, grid).patches) == pytest.approx(float(grid))
    assert drawn(voi.plots.convergence, *normal, method="sparsegrid").lines[0].get_ydata()[-1] == float(grid)
    assert (
        len(drawn(voi.compare(psa, pars="p_fall_home", wtp=wtp, methods=["guided", "simple"]).plot).get_legend().texts)
        == 2
    )


@pytest.fixture(scope="module")
def page(psa, tmp_path_factory):
    odd = voi.PSA(
        costs=psa.costs.set_axis(NAMES, axis=1),
        effects=psa.effects.set_axis(NAMES, axis=1),
        inputs=psa.inputs.iloc[:, :3].set_axis(NAMES, axis=1),
    )
    value = voi.evsi(odd, study=voi.studies.TwoArmBinary(*NAMES[:2]), n=[20, 300, 5000], wtp=20_000, datasets=1)
    design = voi.enbs(value, population=5000, horizon=10, fixed_cost=(1e5, 2e5), cost_per_participant=900)
    return voi.report(
        odd,
        tmp_path_factory.mktemp("page") / "r.html",
        wtp=20_000,
        currency="$",
        design=design,
        population=5000,
        horizon=10,
    )


def test_the_report_opens_with_its_finding_and_keeps_names_as_text(page, psa):
    html = page.read_text("utf-8")
    finding = " ".join(re.findall(r'<p class="lead">(.*?)</p>', html))
    assert (
        f"worth ${round(float(voi.evpi(psa, wtp=20_000)), -1):,.0f} per person" in finding
        and "The best size is n = 300" in finding
    )
    assert "<script" not in html and "&lt;script&gt;" in html
    assert all(
        words in html
        for words in ("Comparison with mgcv", "1,500 simulations", "seed was 0", f"voi {voi.__version__}", "Hironaka")
    )
    images = [ElementTree.fromstring(base64.b64decode(code)) for code in re.findall('base64,([^"]+)"', html)]
    assert len(images) == 10 and set(NAMES[:2]) <= set(images[2].itertext())


def test_pages_in_a_real_browser(page, normal, needs, tmp_path):
    from playwright.sync_api import sync_playwright

    needs(programs=["chromium"])
    comparison = voi.compare(*normal, methods=["guided", "simple"]).to_html(tmp_path / "c.html")
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        events = []
        tab.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request.url))
        tab.on("console", lambda message: events.append(message.text))
        for path in (comparison, page):
            for width, media in ((1400, "screen"), (340, "screen"), (660, "print")):
                tab.set_viewport_size({"width": width, "height": 800})
                tab.emulate_media(media=media)
                tab.goto(path.as_uri())
                assert tab.evaluate("document.documentElement.scrollWidth") <= width
                assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert 3 <= len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4"))) <= 12
    assert events == []


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = write_whole(tmp_path / "r.html", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(voi.InputError, match="No space left"):
        write_whole(path, "new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
