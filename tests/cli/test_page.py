"""`--plot FILE.html`, in headless Chromium."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16

pytestmark = pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("chromedriver")), reason="Chromium or its driver is absent"
)

T = np.arange(400)
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --window-size=1300,1000"


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path="page.html"):
        self.driver.get(Path(path).resolve().as_uri())
        self.wait_for("document.body.dataset.shown !== undefined")
        return self

    def js(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def wait_for(self, expression):
        from selenium.webdriver.support.ui import WebDriverWait

        WebDriverWait(self.driver, 60, 0.05).until(lambda _: self.js(expression))

    def trace(self, name):
        found = self.js("document.getElementById('signal').data.map(each => [each.name, each.x, each.y])")
        ((x, y),) = [(x, y) for own, x, y in found if own == name]
        return x, np.array(y, float)

    def texts(self, selector):
        return self.js(f"[...document.querySelectorAll({selector!r})].map(each => each.textContent)")

    def click(self, selector, index=0):
        self.driver.find_elements("css selector", selector)[index].click()

    def errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


@pytest.fixture(scope="module")
def driver():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS.split():
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    service = webdriver.ChromeService(shutil.which("chromedriver"), env=os.environ | {"TZ": "Asia/Tokyo"})
    with webdriver.Chrome(options, service) as chrome:
        yield chrome


@pytest.fixture
def page(driver):
    page = Page(driver)
    yield page
    assert page.errors() == []


@pytest.mark.slow
def test_it_shows_each_series_with_its_bands_and_bad_samples(run, rng, page):
    a, b = np.sin(T / 30) + rng.normal(0, 0.1, 400), np.cos(T / 50) + rng.normal(0, 0.1, 400)
    b[[50, 300]] += [4, -4]
    b[200:210] = 99
    options = ["--valid", ":50", "--spikes", "remove", "--confidence", 0.9, "--plot", "page.html"]
    table = run("auto", *options, data=csv(t=T, a=a, b=b)).table
    assert page.open().texts("#series button") == ["a", "b"]
    assert page.trace("input")[1] == pytest.approx(a, abs=1e-5)
    page.click("#series button", 1)
    page.wait_for("document.body.dataset.shown === '1'")
    assert page.trace("result")[1] == pytest.approx(table["b"], abs=1e-5, nan_ok=True)
    assert np.nanmax(page.trace("confidence band")[1]) == pytest.approx(np.nanmax(table["b_upper"]), abs=1e-5)
    assert np.flatnonzero(np.isfinite(page.trace("masked")[1])).tolist() == list(range(200, 210))
    assert np.flatnonzero(np.isfinite(page.trace("replaced")[1])).tolist() == [50, 300]
    assert page.trace("residual")[1][50] == pytest.approx(4, abs=0.4)
    assert page.js("document.getElementById('spectrum').data.length") == 2
    assert "estimated RMS error" in page.texts("#figures")[0] and page.texts("#figures")[0].startswith("b")
    page.click("#report summary")
    page.wait_for("document.getElementById('json').textContent.includes('estimated_rmse')")
    assert page.js("performance.getEntriesByType('resource').filter(each => /^http/.test(each.name)).length") == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["auto", "auto --trend", "spline", "spline --period 20", "rolling", "butter", "phlst", "local"]
)
def test_each_other_fit_is_what_its_command_writes(run, rng, page, options):
    y = np.sin(T / 30) + 0.3 * np.sin(T / 4) + rng.normal(0, 0.2, 400)
    result = run(*options.split(), "--plot", "page.html", data=csv(t=T, other=rng.normal(T / 99), y=y)).table["y"]
    page.open().click("#series button", 1)
    page.wait_for("document.body.dataset.shown === '1'")
    labels = [label.split()[0] for label in page.texts("#alternatives label")]
    assert labels == ["Gentler", "Stronger", "Trend"][: 2 if "--trend" in options else 3]
    removed = {"result": np.std(y - result)}
    for index, (label, command) in enumerate(zip(labels, page.texts("#alternatives code")[1:])):
        written = run(*shlex.split(command)[1:]).table["y"]
        if options != "auto" or label == "Trend":
            page.click("#alternatives input", index)
            assert page.trace(label)[1] == pytest.approx(written, abs=1e-5)
        removed[label] = np.std(y - written)
    assert removed["Gentler"] < removed["result"] < removed["Stronger"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["spline", "spline --step 4", "spline --residual", "spline --derivative 1", "phlst", "auto"]
)
def test_each_command_changes_just_what_the_page_says(run, rng, page, options):
    raw = {"t": T, "a": rng.normal(np.sin(T / 30), 0.2), "b": rng.normal(np.cos(T / 20), 0.2)}
    run(*options.split(), "-o", "o.csv", "--plot", "page.html", data=csv(**raw))
    output = Path("o.csv").read_bytes()
    page.open()
    for index, (own, other) in enumerate(["ab", "ba"]):
        page.click("#series button", index)
        page.wait_for(f"document.body.dataset.shown === '{index}'")
        for command, effect in zip(page.texts("#alternatives code"), page.texts("#alternatives p"), strict=True):
            run(*shlex.split(command)[1:])
            assert Path("o.csv").read_bytes() == output
            if "repeats the whole run" in effect:
                continue
            assert ("residual" in effect, "derivative" in effect) == ("residual" in options, "derivative" in options)
            written = pd.read_csv(re.search(r"new file (\S+csv)", effect)[1])
            assert not np.allclose(written[own], pd.read_csv("o.csv")[own])
            if "left out" in effect:
                assert other not in written
            elif "copied unsmoothed" in effect:
                assert written[other].to_numpy() == pytest.approx(raw[other])
            else:
                assert "every series" in effect and not np.allclose(written[other], pd.read_csv("o.csv")[other])


def test_the_page_says_when_its_commands_cannot_find_the_input(run, shell, rng, page):
    Path("a.csv").write_text(csv(t=T, y=rng.normal(np.sin(T / 30), 0.2)))
    shell("fsmooth spline --plot page.html < a.csv")
    assert "standard input" in page.open().texts("#note")[0]
    run("spline", "a.csv", "-o", "a.csv", "--plot", "page.html")
    assert "replaced the input" in page.open().texts("#note")[0] and not page.texts("#alternatives code")


def test_microseconds_are_true_times(run, rng, page):
    times = np.datetime64("2026-03-01T12:00:07.5") + (20 * T).astype("m8[us]")
    run("spline", "--plot", "page.html", data=csv(time=times.astype(str), y=rng.normal(np.sin(T / 30), 0.1)))
    assert page.open().trace("input")[0] == pytest.approx(0.5 + 20e-6 * T, abs=1e-8)
    assert page.texts("#signal .xtitle") == ["seconds after 2026-03-01T12:00:07"]


def test_the_signal_sets_the_scale_and_the_zoom_outlasts_a_change_of_series(run, rng, page):
    a = rng.normal(20, 0.1, 400)
    a[[5, 50, 90]] = -999
    run("spline", "--valid", "0:50", "--plot", "page.html", data=csv(time_s=T / 500, a=a, b=rng.normal(20, 1, 400)))
    assert page.open().js("document.getElementById('signal').layout.yaxis.range[0]") > 19
    page.js("void Plotly.relayout('signal', {'xaxis.range': [0.2, 0.3]})")
    page.click("#series button", 1)
    page.wait_for("document.body.dataset.shown === '1'")
    assert page.js("document.getElementById('signal').layout.xaxis.range") == [0.2, 0.3]
    page.js("Plotly.relayout('spectrum', {'xaxis.range': [Math.log10(14), Math.log10(81)]})")
    assert {"20", "50"} <= set(page.texts("#spectrum .xtick")) and page.texts("#spectrum .xtitle") == ["frequency, Hz"]


def test_it_follows_a_dark_scheme_and_lets_a_finger_scroll(run, rng, page):
    run("spline", "--plot", "page.html", data=csv(t=T, y=rng.normal(T / 99)))
    emulate = page.driver.execute_cdp_cmd
    emulate("Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]})
    emulate("Emulation.setTouchEmulationEnabled", {"enabled": True})
    try:
        layout = page.open().js("document.getElementById('signal').layout")
        assert page.js("getComputedStyle(document.body).backgroundColor") == "rgb(20, 24, 29)"
        assert layout["paper_bgcolor"] == "#14181d" and layout["dragmode"] is False
    finally:
        emulate("Emulation.setEmulatedMedia", {"features": []})
        emulate("Emulation.setTouchEmulationEnabled", {"enabled": False})


def test_names_stay_text(run, rng, page):
    names = ["</script><img src=x onerror=document.title=1>", "<b>{{js}}</b> & <a href=//example.org>x</a>"]
    run("spline", "-x", 1, "--plot", "page.html", data=csv(**dict(zip(names, [T, rng.normal(T / 99)]))))
    assert page.open().texts("#series button") == page.texts("#title") == names[1:]
    assert page.texts("#signal .xtitle") == names[:1]
    assert page.js("document.querySelectorAll('main img, main b, .xtitle a').length") == 0


def test_zooming_on_dates_keeps_their_values_in_any_time_zone(run, rng, page):
    times = np.datetime64("2024-03-01T00:00") + np.arange(6000).astype("m8[h]")
    y = rng.normal(np.sin(np.arange(6000) / 99), 0.1)
    run("spline", "--plot", "page.html", data=csv(time=times.astype(str), y=y))
    page.open().js("void Plotly.relayout('signal', {'xaxis.range': ['2024-03-11', '2024-03-12 00:30']})")
    page.wait_for("document.getElementById('signal').data[0].x.length < 30")
    x, drawn = page.trace("input")
    assert x[1].startswith("2024-03-11T00:00") and drawn[1:25] == pytest.approx(y[240:264], abs=1e-5)


@pytest.mark.slow
def test_a_million_rows_stay_small_and_keep_a_spike(run, rng, page):
    y = np.sin(np.arange(10**6) / 3e4) + rng.normal(0, 0.1, 10**6)
    y[654_321] = 9
    np.save("big.npy", y)
    run("spline", "big.npy", "-o", "out.npy", "--plot", "page.html")
    assert Path("page.html").stat().st_size < 15e6
    x, drawn = page.open().trace("input")
    assert len(x) < 3000 and drawn.max() == pytest.approx(9, abs=0.01)
    page.js("void Plotly.relayout('signal', {'xaxis.range': [654300, 654400]})")
    page.wait_for("document.getElementById('signal').data[0].x.length < 200")
    assert page.trace("input")[1][1:101] == pytest.approx(y[654_300:654_400], abs=0.002)


def test_a_page_without_room_for_all_rows_keeps_the_extremes(run, rng, page, monkeypatch):
    monkeypatch.setattr("fsmooth.report.page.render._MAX_DATA_BYTES", 40_000)
    y = rng.normal(np.sin(np.arange(30_000) / 999), 0.1)
    y[12_345] = -7
    run("spline", "--plot", "page.html", data=csv(y=y))
    assert page.open().trace("input")[1].min() == pytest.approx(-7, abs=0.01)
    assert "of the 30,000 samples" in page.texts("#thinned")[0]


def test_a_recording_has_players_and_spectrograms(run, rng, page):
    run("local", "--plot", "page.html", data=wav16(rng.normal(5000 * np.sin(np.arange(16000) / 3), 300)))
    page.open().wait_for("[...document.querySelectorAll('audio')].every(each => each.duration === 2)")
    before, after = (
        page.js(f"document.getElementById('spectrogram-{name}').data[0].z") for name in ("before", "after")
    )
    assert np.mean(after) < np.mean(before) - 3
    page.js("void Plotly.relayout('spectrogram-before', {'xaxis.range': [0.5, 1]})")
    for plot in ("spectrogram-after", "signal"):
        page.wait_for(f"String(document.getElementById('{plot}').layout.xaxis.range) === '0.5,1'")
    first, second = (f"document.getElementById('player-{name}')" for name in ("before", "after"))
    page.js(f"void ({first}.currentTime = 0.25)")
    page.wait_for(f"{second}.currentTime === 0.25")
    page.click("h2")  # A browser plays sound only after a gesture.
    for playing, other in ((first, second), (second, first)):
        page.js(f"void Object.assign({playing}, {{loop: true, muted: true}}).play()")
        page.wait_for(f"!{playing}.paused && {other}.paused")


@pytest.mark.slow
@pytest.mark.parametrize(("options", "rivals"), [([], 9), (["--sweep", "rolling"], 5)])
def test_compare_offers_every_fit(run, rng, page, options, rivals):
    run("compare", *options, "--plot", "page.html", data=csv(t=T, y=rng.normal(np.sin(T / 30), 0.2)))
    labels = page.open().texts("#alternatives label")
    assert len(labels) >= rivals and "best:" in page.texts("#title")[0]
    page.click("#alternatives input")
    written = run(*shlex.split(page.texts("#alternatives code")[1])[1:]).table["y"]
    assert page.trace(labels[0].strip())[1] == pytest.approx(written, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["--derivative 1 --confidence 0.9", "--step 4", "--axis-scale log", "--residual"])
def test_other_outputs_are_drawn(run, rng, page, options):
    data = csv(t=T + 1, y=rng.normal(np.sin(T / 30), 0.2), empty=[""] * 400, flat=np.ones(400))
    table = run("spline", *options.split(), "-c", "y", "-c", "flat", "--plot", "page.html", data=data).table
    name = {"--derivative": "derivative", "--step": "written on the new grid", "--residual": "residual"}
    assert page.open().trace(name.get(options.split()[0], "result"))[1] == pytest.approx(table["y"], abs=1e-4)
    page.click("#series button", 1)
    page.wait_for("document.body.dataset.shown === '1'")
