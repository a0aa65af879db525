"""What was written against a release keeps working. Each folder here holds one release's record."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from record import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
RUNS = [
    pytest.param(release, output, line, id=f"{release.name} {output}")
    for release in RELEASES
    for output, line in json.loads((release / "runs.json").read_text()).items()
]
PAPERS = ("fejer", "mu", "l1", "spline", "phlst", "harmonics")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def read(path):
    """A stored file as a table, by readers that are not the product's."""
    readers = {
        ".csv": pd.read_csv,
        ".tsv": lambda path: pd.read_csv(path, sep="\t"),
        ".parquet": pd.read_parquet,
        ".npy": lambda path: pd.DataFrame(np.load(path)),
        ".wav": lambda path: pd.DataFrame(soundfile.read(path)[0]),
    }
    return readers[Path(path).suffix](path)


def keys(value, path=""):
    """The path of every key of a report, with the items of a list taken together."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in (f"{path}/{name}", *keys(item, f"{path}/{name}"))}
    return set()


@pytest.fixture
def stored(release, run):
    """The scratch folder, with the release's files in it."""
    shutil.copytree(release, ".", dirs_exist_ok=True)


@each_release
def test_every_command_option_and_choice_still_exists(release):
    now = surface()["commands"]
    for command, options in json.loads((release / "surface.json").read_text())["commands"].items():
        for spelling, then in options.items():
            option = now[command][spelling]
            assert set(then["choices"]) <= set(option["choices"]), (command, spelling)
            assert then.get("repeats", False) <= option.get("repeats", False), (command, spelling)
            may_grow = {"choices": None, "repeats": None}
            assert then | may_grow == option | may_grow, (command, spelling)


@each_release
def test_every_public_name_and_argument_still_exists(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    for name, arguments in then["functions"].items():
        assert arguments.items() <= now["functions"][name].items(), name
        added = [value for argument, value in now["functions"][name].items() if argument not in arguments]
        assert all("empty" not in default for _, _, default in added), name
    for name, bases in then["exceptions"].items():
        assert set(bases) <= set(now["exceptions"][name])
    assert now["result"][: len(then["result"])] == then["result"]


@pytest.mark.parametrize(("release", "output", "line"), RUNS)
def test_a_run_still_writes_every_key_and_column(stored, run, output, line):
    then, tables = json.loads(Path(f"{output}.json").read_text()), {output: list(read(output))}
    if "--components" in line:
        tables[line.split()[-1]] = list(read(line.split()[-1]))
    now = run(*shlex.split(line), "-o", output).report
    assert keys(then) <= keys(now) and now["schema"] == then["schema"]
    for path, columns in tables.items():
        assert list(read(path))[: len(columns)] == columns


@each_release
def test_a_batch_still_writes_every_key_and_fails_with_status_one(stored, run):
    then = Path("batch.jsonl").read_text().splitlines()
    run("spline", "gaps.csv", "absent.csv", "--output-dir", "batch", "--report", "now.jsonl", status=1)
    for old, new in zip(then, Path("now.jsonl").read_text().splitlines(), strict=True):
        assert keys(json.loads(old)) <= keys(json.loads(new))


@pytest.mark.parametrize(("release", "output", "line"), RUNS)
def test_a_stored_output_opens_whole(stored, run, output, line):
    suffix, table = Path(output).suffix, read(output)
    columns = [] if suffix == ".wav" else ["-x", "none", "-c", table.select_dtypes("float").columns[-1]]
    run("spline", output, "--lambda", 0, *columns, "-o", f"again{suffix}")
    pd.testing.assert_frame_equal(read(f"again{suffix}"), table)


@each_release
def test_a_stored_component_table_opens_whole(stored, run):
    path = Path("harmonics.components.csv")
    assert run("spline", path, "--lambda", 0, "-x", "none", "-c", "amplitude").out == path.read_bytes()


@pytest.mark.parametrize(("release", "output", "line"), RUNS)
def test_a_stored_command_runs_and_a_papers_method_gives_its_values(stored, run, output, line):
    report, again = json.loads(Path(f"{output}.json").read_text()), f"again{Path(output).suffix}"
    for entry in report["signals"] or report["results"]:
        run(*shlex.split(entry["command"])[1:], report["input"], "-o", again)
        if not report["signals"] or entry["method"] not in PAPERS:
            continue
        then, now = read(output), read(again)
        assert list(now) == list(then)
        # What rests on the estimate of the noise may get better: the width of a band, and the scale of --robust.
        values = [name for name in then.select_dtypes("number") if not str(name).endswith(("_lower", "_upper"))]
        rows = then["site"] == entry["group"] if "site" in then else slice(None)
        np.testing.assert_allclose(now[values][rows], then[values][rows], atol=0.01 if "--robust" in line else 1e-5)


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("models/*.json")), ids=lambda path: path.stem)
def test_a_stored_model_gives_its_stored_values(path, run):
    stored = pd.read_csv(path.with_suffix(".csv"))
    run("evaluate", path, "--at", path.with_suffix(".csv"), "-o", "values.csv")
    pd.testing.assert_frame_equal(pd.read_csv("values.csv"), stored, rtol=1e-8)
