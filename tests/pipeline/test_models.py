"""Saved models, their evaluation, and forecasts."""

import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, samples16, wav16
from conftest import ROOT

import fsmooth

SIX = ["fejer", "mu", "l1", "spline", "phlst", "harmonics"]
SIGMA = 0.1


def wave(t):
    return np.sin(t / 40) + 0.4 * np.cos(t / 13) + t / 500


def times(form, rng, count=600):
    t = np.arange(count, dtype=float)
    if form == "uneven":
        t = np.sort(rng.uniform(0, count, count)).round(4)
    return t if form == "even" else t[(t < 250) | (t > 330)]


def table(rng, form="even", count=600):
    t = times(form, rng, count)
    return csv(t=t + 1000, y=wave(t) + rng.normal(0, SIGMA, len(t)))


def frame(result):
    return pd.read_csv(io.BytesIO(result.out))


def evaluate(run, *options, status=0):
    return run("evaluate", "model.json", *options, status=status)


def by_the_manual(x):
    scope = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/models.md").read_text(), re.DOTALL)[1], scope)
    model = json.loads(Path("model.json").read_text())
    (signal,) = model["signals"]
    values = scope["evaluate"](signal["pieces"][0], x - model["axis"]["origin"])
    return values if signal["min"] is None else values.clip(signal["min"], signal["max"])


@pytest.mark.parametrize("form", ["even", "gap", "uneven"])
@pytest.mark.parametrize("name", SIX)
def test_a_model_gives_the_output_again_and_so_do_the_lines_of_the_manual(name, form, run, rng):
    fitted = run(name, "--save-model", "model.json", data=table(rng, form))
    assert re.search(
        rf"{fitted.signal['model']['numbers']:,} numbers stand for {len(fitted.table)} samples", fitted.err
    )
    again = evaluate(run, "--at", "input")
    assert again.table["t"].tolist() == fitted.table["t"].tolist() and not again.err
    assert again.table["y"] == pytest.approx(fitted.table["y"], abs=SIGMA / 100)
    assert by_the_manual(fitted.table["t"]) == pytest.approx(again.table["y"], abs=1e-8)


@pytest.mark.parametrize(
    "line",
    [
        "fejer --edges free",
        "fejer --kernel dirichlet --edges periodic",
        "mu --variant bandpass -n 30",
        "l1 --norm 1.5 --edges reflect",
        "phlst --segments 3",
        "phlst --fit hermite --basis cosine",
        "phlst --basis fourier --degree 0",
        "spline --order 1",
        "spline --order 5",
        "spline --lambda 0",
        "spline --edges periodic",
        "spline --robust --min 0 --max 1",
        "spline --monotone increasing",
        "spline --baseline",
        "spline --fill --valid -0.5:",
        "spline --axis-scale log",
        "spline --wrap 1",
        "harmonics --no-refine -n 4",
        "harmonics -n 2 --drift 0.003",
        "harmonics --max 1",
    ],
)
def test_a_model_follows_the_other_options(line, run, rng):
    fitted = run(*line.split(), "--save-model", "model.json", data=table(rng))
    assert evaluate(run, "--at", "input").table["y"] == pytest.approx(fitted.table["y"], abs=SIGMA / 100)


@pytest.mark.parametrize("name", SIX)
def test_the_size_follows_the_degrees_of_freedom(name, run, rng):
    t = np.linspace(0, 600, 30000)
    strength = [] if name == "harmonics" else ["--period", 30]
    signal = run(
        name, *strength, "--save-model", "model.json", data=csv(t=t, y=wave(t) + rng.normal(0, SIGMA, 30000))
    ).signal
    assert signal["model"]["numbers"] < 8 * signal["degrees_of_freedom"] + 20 < 1000
    assert Path("model.json").stat().st_size < 25 * signal["model"]["numbers"] + 1000


def test_phlst_stores_the_coefficients_of_its_paper(tmp_path):
    u = np.linspace(0, 1, 200)
    fsmooth.phlst(2 + 3 * (2 * u - 1) + 0.5 * np.sin(3 * np.pi * u), u, terms=4, degree=1).model.save(
        tmp_path / "m.json"
    )
    (piece,) = json.loads((tmp_path / "m.json").read_text())["signals"][0]["pieces"]
    assert piece["polynomial"] == pytest.approx([2, 3]) and piece["frequencies"] == pytest.approx(0.5)
    assert piece["sines"] == pytest.approx([0, 0, 0, 0.5, 0], abs=1e-9)


@pytest.mark.parametrize("name", ["spline", "phlst", "harmonics"])
def test_dates_groups_columns_and_derivatives(name, run, rng):
    t = np.tile(np.arange(300), 2)
    days = (np.datetime64("2026-01-01") + t).astype(str)
    site = np.repeat(["north", "south"], 300)
    data = csv(day=days, site=site, a=wave(t) + rng.normal(0, SIGMA, 600), b=wave(2 * t) * (1 + (site == "south")))
    fitted = frame(run(name, "-g", "site", "--derivative", 1, "--save-model", "model.json", data=data))
    for options in (["--at", "input"], []):
        again = frame(evaluate(run, *options, "--derivative", 1))
        assert list(again) == ["day", "site", "a", "b"] and again["site"].tolist() == site.tolist()
        assert (pd.to_datetime(again["day"]) == pd.to_datetime(days)).all()
        assert again["a"].to_numpy() == pytest.approx(fitted["a"], abs=0.02 * fitted["a"].std())
    Path("days.csv").write_text("when\n2026-02-01 12:00\n2026-01-05 00:00\n")
    assert frame(evaluate(run, "--at", "days.csv"))["site"].tolist() == ["north", "north", "south", "south"]
    assert len(frame(evaluate(run, "--step", "1mo"))) == 20


def test_a_model_knows_whether_the_day_comes_first(run):
    days = pd.date_range("2026-01-01", periods=200)
    run("spline", "--save-model", "model.json", data=csv(day=days.strftime("%d/%m/%Y"), y=np.arange(200) ** 2.0))
    Path("at.csv").write_text("day\n01/02/2026\n01/03/2026\n")
    assert evaluate(run, "--at", "at.csv").table["y"] == pytest.approx([31**2, 59**2], rel=1e-3)


def test_a_series_in_parts_has_no_value_between_them(run, rng):
    t = np.concatenate([np.arange(100), 10**7 + np.arange(100), [10**9]])
    fitted = run("spline", "--save-model", "model.json", data=csv(t=t, y=np.sin(t / 9) + rng.normal(0, SIGMA, 201)))
    assert evaluate(run, "--at", "input").table["y"] == pytest.approx(fitted.table["y"], abs=SIGMA / 100)
    with pytest.warns(fsmooth.FsmoothWarning, match="outside"):
        assert np.isnan(fsmooth.load_model("model.json")(5000))


@pytest.mark.parametrize("name", SIX)
def test_only_harmonics_and_spline_go_on(name, run, rng):
    run(name, "--save-model", "model.json", data=table(rng))
    Path("at.csv").write_text("990\n1300\n1605\n")
    result = evaluate(run, "--at", "at.csv")
    goes_on = name in ("spline", "harmonics")
    assert np.isfinite(result.table["y"]).tolist() == [goes_on, True, goes_on] and ("outside" in result.err) != goes_on
    extended = evaluate(run, "--extend", 20, status=0 if goes_on else 2)
    if goes_on:
        assert extended.table["y"] == pytest.approx(run(name, "--extend", 20, "input").table["y"], abs=SIGMA / 100)
        assert by_the_manual(np.array([990.0, 1300, 1605])) == pytest.approx(result.table["y"], abs=1e-8)


@pytest.mark.parametrize(
    "line",
    [
        "l1 --repair",
        "l1 --declip",
        "l1 --grid",
        "spline --hold",
        "spline --block 99",
        "spline --causal --lambda 1",
        "auto",
    ],
)
def test_what_is_no_function_is_refused(line, run, rng):
    run(*line.split(), "--save-model", "model.json", data=table(rng), status=2)
    assert not Path("model.json").exists()


def test_every_damaged_model_is_refused_or_still_evaluates(run, rng):
    run("harmonics", "--drift", 0.005, "--save-model", "model.json", data=table(rng))
    text = Path("model.json").read_text()

    def places(value, path=()):
        yield path
        for key, item in (
            value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
        ):
            yield from places(item, (*path, key))

    for *parents, last in list(places(json.loads(text)))[1:]:
        for wrong in (None, "x", [], -1, [[1]], ...):
            model = holder = json.loads(text)
            for key in parents:
                holder = holder[key]
            holder[last] = wrong
            if wrong is ...:
                del holder[last]
            Path("model.json").write_text(json.dumps(model))
            result = evaluate(run, status=None)
            is_in_piece = "pieces" in parents and wrong != -1 and (wrong not in ([], ...) or isinstance(last, int))
            assert result.status == 1 if is_in_piece and last != 0 else result.status in (0, 1)
    for damaged, words in (
        (text[:-40], "cut off"),
        ("{}", "no model"),
        (text.replace('"schema": 1', '"schema": 2'), "upgrade"),
    ):
        Path("model.json").write_text(damaged)
        assert words in evaluate(run, status=1).err


def test_the_python_model(tmp_path, rng):
    hours = pd.date_range("2026-01-01", periods=400, freq="h", tz="Europe/Oslo")
    data = pd.DataFrame({"a": wave(np.arange(400)), "b": -wave(np.arange(400))}, hours) + rng.normal(0, SIGMA, (400, 2))
    result = pickle.loads(pickle.dumps(fsmooth.spline(data)))
    result.model.save(tmp_path / "model.json")
    model = fsmooth.load_model(tmp_path / "model.json")
    assert model.names == ["a", "b"] and model(hours) == pytest.approx(result.values.to_numpy(), abs=SIGMA / 100)
    assert model(hours[7]) == pytest.approx(result.values.iloc[7], abs=SIGMA / 100)
    with pytest.raises(fsmooth.ParameterError, match="dates"):
        model([1.0])
    with pytest.raises(fsmooth.ParameterError, match="no function"):
        fsmooth.l1(data, repair=True).model  # noqa: B018
    forecast = fsmooth.spline(data["a"], extend="1d", confidence=0.9)
    assert forecast.upper.index.equals(pd.date_range(hours[0], periods=424, freq="h")) and len(forecast.residual) == 400


def test_extend_keeps_the_rows_and_adds_to_each_group(run):
    t = np.tile(np.arange(1, 41) / 10, 2)
    data = "# a title\n" + csv(t=t.round(1), site=["a"] * 40 + ["b"] * 40, note=["x"] * 80, y=2 * t).rstrip()
    options = ("spline", "-g", "site", "-c", "y", "--lambda", 1, "--append", "--precision", 6)
    plain = run(*options, data=data).text
    added = run(*options, "--extend", 0.2, "input").text.removeprefix(plain)
    assert added == "\n4.1,a,,,8.2\n4.2,a,,,8.4\n4.1,b,,,8.2\n4.2,b,,,8.4\n"


@pytest.mark.parametrize("to", ["tsv", "json", "jsonl", "parquet"])
def test_extend_in_other_formats_and_by_months(to, run):
    months = pd.date_range("2020-01-01", periods=36, freq="MS")
    data = csv(month=months.strftime("%Y-%m-%d"), count=np.arange(36) % 2, y=np.linspace(0, 1, 36) ** 2)
    run("spline", "-c", "y", "--lambda", 1, "--extend", "1y", "-o", f"out.{to}", data=data)
    readers = {"tsv": lambda path: pd.read_csv(path, sep="\t"), "parquet": pd.read_parquet}
    written = readers.get(to, lambda path: pd.read_json(path, lines=to == "jsonl"))(f"out.{to}")
    assert (pd.to_datetime(written["month"]) == pd.date_range("2020-01-01", periods=48, freq="MS")).all()
    assert written["count"].isna().sum() == 12 and written["y"].notna().all()


def test_extend_with_a_step_and_on_a_recording(run):
    line = run(
        "spline", "--lambda", 1, "--step", 5, "--extend", 12, data=csv(t=np.arange(50), y=np.arange(50) * 2.0)
    ).table
    assert line["t"].tolist() == list(range(0, 61, 5)) and line["y"] == pytest.approx(2 * line["t"], abs=1e-3)
    tone = 9000 * np.sin(np.arange(2800) / 3)
    assert samples16(run("harmonics", "--extend", 0.1, data=wav16(np.rint(tone[:2000]))).out) == pytest.approx(
        tone, abs=3
    )


@pytest.mark.parametrize(
    "other", ["--resample 9", "--residual", "--hold", "--block 99", "--baseline", "--edges periodic"]
)
def test_extend_refuses(other, run, rng):
    assert "--extend" in run("spline", "--extend", 5, *other.split(), data=table(rng), status=2).err


TRUTHS = {
    "line": lambda t: t / 100,
    "parabola": lambda t: (t / 200) ** 2,
    "growth": lambda t: np.exp(t / 250),
    "tones": lambda t: np.sin(t / 5.1) + 0.5 * np.sin(t / 1.9),
    "tones and trend": lambda t: np.sin(t / 5.1) + t / 200,
}


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS)
@pytest.mark.parametrize("name", ["spline", "harmonics"])
def test_the_band_of_a_forecast_widens_and_holds_the_truth(name, truth, rng):
    clean = TRUTHS[truth](np.arange(500.0))
    held = []
    for _ in range(30):
        result = getattr(fsmooth, name)(clean[:400] + rng.normal(0, 0.2, 400), extend=100, confidence=0.95)
        held.append((result.lower <= clean)[400:] & (clean <= result.upper)[400:])
        widths = result.upper - result.lower
        assert (np.diff(widths[399:]) >= -1e-12).all() and widths[-1] > widths[399]
    assert np.mean(held) >= 0.9
