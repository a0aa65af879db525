"""No command destroys an input, or its own result, in silence."""

from pathlib import Path

import pytest
from builders import noisy_sine

DATA = noisy_sine(200)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_batch_in_place_keeps_each_original(workers, run):
    for name in ("a.csv", "b.csv"):
        Path(name).write_text(DATA)
    Path("b.csv.bak").write_text("older")
    result = run("spline", "a.csv", "b.csv", "--output-dir", ".", "-j", workers, "-q")
    assert Path("a.csv.bak").read_text() == Path("b.csv.bak2").read_text() == DATA != Path("a.csv").read_text()
    assert Path("b.csv.bak").read_text() == "older"
    assert "a.csv: it was replaced by its result; the original is kept as a.csv.bak\n" in result.err


def test_a_batch_makes_no_needless_backup(run):
    Path("a.csv").write_text(DATA)
    Path("bad.csv").write_text("words\nalone\n")
    run("spline", "a.csv", "--output-dir", "out")
    run("spline", "bad.csv", "--output-dir", ".", status=1)
    assert not list(Path().rglob("*.bak*"))


@pytest.mark.parametrize(
    "line",
    [
        "compare a.csv -o a.csv",
        "compare a.csv -o link.csv",
        "compare -o a.csv < a.csv",
        "compare a.csv >> a.csv",
        "inspect a.csv >> a.csv",
        "rolling --causal --window 5 a.csv >> a.csv",
        "rolling --causal --window 5 < a.csv >> link.csv",
        "spline --block 50 a.csv -o /dev/stdout >> a.csv",
        "spline -o o.csv --plot a.png --report - a.csv >> a.csv",
        "harmonics -o o.csv --components a.csv < a.csv",
        "spline a.csv --report o.json > o.json",
        "spline a.csv -o o.json --report - > o.json",
        "spline b.csv --reference - -o a.csv < a.csv",
    ],
)
def test_a_file_that_would_serve_twice_is_refused(line, shell):
    Path("a.csv").write_text(DATA)
    Path("b.csv").write_text(DATA)
    Path("link.csv").symlink_to("a.csv")
    assert shell(f"ulimit -f 1000; fsmooth {line}", status=2).err.startswith("fsmooth: error: ")
    assert Path("a.csv").read_text() == DATA


def test_an_output_may_replace_the_file_on_standard_input(shell):
    Path("a.csv").write_text(DATA)
    shell("fsmooth spline -o a.csv --report /dev/null < a.csv > /dev/null")
    assert len(Path("a.csv").read_text().splitlines()) == 201 and Path("a.csv").read_text() != DATA


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
@pytest.mark.parametrize(("option", "name"), [("--report", "r.json"), ("--plot", "p.png"), ("--components", "c.csv")])
def test_a_full_disk_names_the_file_that_failed(option, name, run):
    Path(name).symlink_to("/dev/full")
    result = run("harmonics", "-o", "out.csv", option, name, data=DATA, status=1)
    assert f"{name}: No space" in result.err and not Path("out.csv").exists()
