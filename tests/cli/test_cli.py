"""The command line as a Unix citizen: usage errors, pipes, interrupts and full disks."""

import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from builders import csv, wav16

from fsmooth import signals
from fsmooth.cli import tools
from fsmooth.engine.transforms.spectra import power_spectrum

FSMOOTH = [sys.executable, "-m", "fsmooth"]
U = np.linspace(0, 1, 300)
TABLE = csv(t=U, volts=np.sin(9 * U) + np.random.default_rng(0).normal(0, 0.2, 300), clean=np.sin(9 * U))


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("spline -c volt", "did you mean 'volts'"),
        ("spline -c 9", "1 to 3"),
        ("spline --order 7", "--order"),
        ("spline --lambda -1", "--lambda"),
        ("spline --lambda nan", "--lambda"),
        ("spline --lambda x", "--lambda"),
        ("spline --lambda 1 --cutoff 2", "only one"),
        ("spline --cutoff 1e6", "half the sampling rate"),
        ("spline --period 3weeks", "--period"),
        ("spline -x none --period 3h", "--rate"),
        ("spline --reduction 0.5", "--period"),
        ("spline --operator 1,a", "1,-2,1"),
        ("spline --rate 5", "-x none"),
        ("spline --lambda 9 --derivative 4", "--order"),
        ("spline --residual --derivative 1", "together"),
        ("spline --resample 10000000000", "--resample"),
        ("spline --confidence 95", "--confidence"),
        ("spline --plot a.gif", ".png"),
        ("spline -o a.xlsx", "csv"),
        ("spline --report input", "own"),
        ("spline --encoding nope", "--encoding"),
        ("spline --delimiter ab", "--delimiter"),
        ("spline -j 2", "--output-dir"),
        ("spline --lamda 3", "--lambda"),
        ("spline -c t -x t", "two roles"),
        ("fejer -n 0", "-n"),
        ("fejer -n 99999999999999", "-n"),
        ("mu --variant bandpass --cutoff 3", "-n"),
        ("l1 --norm 0.5", "--norm"),
        ("l1 --repair --norm 2", "--repair"),
        ("phlst --segments 200", "--segments"),
        ("harmonics --band 9:3", "--band"),
        ("harmonics --resolution 100000000", "--resolution"),
        ("splin", "splin"),
    ],
)
def test_bad_usage_gets_one_line_and_status_two(line, named, run):
    result = run(*line.split(), data=TABLE, status=2)
    assert named in result.err and not result.out and os.listdir() == ["input"]


@pytest.mark.parametrize("option", ["--rate 5", "-g 1", "--delimiter ;", "--append", "-c 2", "--confidence 0.9"])
def test_an_option_that_cannot_apply_to_audio_is_refused(option, run):
    assert option.split()[0].strip("-") in run("spline", *option.split(), data=wav16(range(50)), status=2).err


def test_files_that_cannot_be_read_or_written(run):
    assert "nope.csv: No such file" in run("spline", "nope.csv", status=1).err
    assert "Is a directory" in run("spline", ".", status=1).err
    assert "no/such.csv: No such file" in run("spline", "-o", "no/such.csv", data=TABLE, status=1).err
    run("spline", "-o", "out.csv", "--report", "no/such.json", data=TABLE, status=1)
    assert os.listdir() == ["input"]


def test_debug_adds_the_traceback(tmp_path):
    assert (
        b"Traceback" in subprocess.run([*FSMOOTH, "spline", tmp_path / "nope", "--debug"], capture_output=True).stderr
    )


def test_the_report_holds_the_true_errors(run):
    result = run("spline", "-v", "--reference-column", "clean", "--append", data=TABLE)
    table, found = result.table, result.signal
    error, noise = table["volts_smooth"] - table["clean"], table["volts"] - table["clean"]
    residual = table["volts"] - table["volts_smooth"]
    assert found["reference"] == pytest.approx(
        {
            "mse": np.mean(error**2),
            "rmse": np.mean(error**2) ** 0.5,
            "mae": np.abs(error).mean(),
            "max": np.abs(error).max(),
            "sre": (error @ error) / np.sum(table["clean"] ** 2),
            "are": np.abs(error).sum() / np.abs(table["clean"]).sum(),
            "relative_l2": np.linalg.norm(error) / np.linalg.norm(table["clean"]),
            "relative_max": np.abs(error).max() / np.abs(table["clean"]).max(),
            "snr_in_db": 10 * np.log10(np.sum(table["clean"] ** 2) / (noise @ noise)),
            "snr_out_db": 10 * np.log10(np.sum(table["clean"] ** 2) / (error @ error)),
            "gain_db": 10 * np.log10((noise @ noise) / (error @ error)),
        }
    )
    assert found["residual"]["lag1"] == pytest.approx(np.corrcoef(residual[1:], residual[:-1])[0, 1], abs=0.01)
    assert found["noise_sigma"] == pytest.approx(0.2, rel=0.15) and "true error" in result.err
    Path("truth.csv").write_text(csv(t=U, y=np.sin(9 * U)))
    assert run("spline", "-c", "volts", "--reference", "truth.csv", "input").signal["reference"] == found["reference"]
    assert run("spline", "-c", "volts", "--residual", "input").table["volts"] == pytest.approx(residual)
    assert "same length" in run("spline", "--reference", "truth.csv", data="1\n2\n4\n", status=1).err


def test_added_columns_have_their_names(run):
    def added(*options):
        return run("spline", "-c", "volts", *options, data=TABLE).table.dtype.names[3:]

    assert added("--append", "--residual") == ("volts_residual",)
    assert added("--append", "--derivative", 2) == ("volts_d2",)
    assert added("--confidence", 0.95) == ("volts_lower", "volts_upper")


def test_every_way_in_and_out_gives_the_same_bytes(shell):
    Path("a.csv").write_text(TABLE)
    expected = shell("fsmooth spline a.csv").out
    for line in (
        "cat a.csv | fsmooth spline",
        "fsmooth spline <(cat a.csv)",
        "gzip <a.csv | fsmooth spline - -o /dev/stdout",
    ):
        assert shell(line).out == expected
    shell("chmod 640 a.csv; ln -s a.csv link.csv; fsmooth spline link.csv -o link.csv")
    assert Path("a.csv").read_bytes() == expected and Path("a.csv").stat().st_mode & 0o777 == 0o640
    assert np.array(shell("seq 10 | fsmooth spline -q").out.split(), float) == pytest.approx(np.arange(1, 11))


def test_a_closed_pipe_is_silent(shell):
    result = shell("seq 300000 | fsmooth spline | head -1")
    assert float(result.out) == pytest.approx(1) and result.err == ""


def test_a_full_disk_leaves_the_older_file(shell):
    Path("a.csv").write_text(TABLE)
    Path("out.csv").write_text("older")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    done = subprocess.run([*FSMOOTH, "spline", "a.csv", "-o", "out.csv"], capture_output=True, preexec_fn=limit)
    assert (done.returncode, done.stderr) == (1, b"fsmooth: error: out.csv: File too large\n")
    assert Path("out.csv").read_text() == "older" and sorted(os.listdir()) == ["a.csv", "out.csv"]
    assert (
        shell("fsmooth spline a.csv >/dev/full", status=1).err
        == "fsmooth: error: standard output: No space left on device\n"
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_older_file(number, tmp_path):
    (tmp_path / "out.csv").write_text("older")
    command = [*FSMOOTH, "spline", "--block", "100", "-o", tmp_path / "out.csv"]
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heed) as process:
        process.stdin.write(TABLE.encode())
        process.stdin.flush()
        while not any(path.stat().st_size for path in tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        assert (process.wait(), process.stderr.read()) == (128 + number, b"")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("head -c 40000000 /dev/zero | tr '\\0' 7 | fsmooth spline", "longer than"),
        ("(seq 20; head -c 40000000 /dev/zero | tr '\\0' 7) | fsmooth spline", "line 21 is longer"),
        ("seq -s, 50000 | fsmooth spline", "columns"),
        ("seq 100 | fsmooth spline --resample 90000000", "lower --resample"),
        ("seq 200000 | fsmooth harmonics --no-refine -n 1 --resolution 4096", "lower --resolution"),
        ("seq 3000000 | fsmooth auto", "--block"),
    ],
)
def test_past_a_limit_it_refuses_within_a_cap_on_memory_and_time(line, named, shell):
    assert named in shell(f"ulimit -v 2000000 -t 20; {line}", status=1).err


def on_terminal(line, **environment):
    """What a command shows when all three of its streams are a terminal."""
    ours, theirs = pty.openpty()
    environment = (
        {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {"TERM": "xterm"} | environment
    )
    with subprocess.Popen(["bash", "-c", line], stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        shown = b""
        while process.poll() is None or select.select([ours], [], [], 0)[0]:
            shown += os.read(ours, 2**16) if select.select([ours], [], [], 0.05)[0] else b""
    os.close(ours)
    os.close(theirs)
    return shown.decode()


def test_on_a_terminal(shell):
    Path("a.csv").write_text(TABLE.replace("volts", "[red]v"))
    Path("a.wav").write_bytes(wav16(range(50)))
    assert "Usage: fsmooth spline" in on_terminal("fsmooth spline")
    assert "not written to a terminal" in on_terminal("fsmooth spline a.wav")
    coloured = on_terminal("fsmooth spline a.csv -o out.csv --plot -")
    assert "\x1b[" in coloured and "[red]v" in coloured
    assert "\x1b[" not in on_terminal("fsmooth spline a.csv -o out.csv --plot -", NO_COLOR="1")
    assert "best: fsmooth" in on_terminal("fsmooth compare a.csv -c 2")


@pytest.mark.slow
def test_long_work_shows_progress_only_on_a_terminal(shell):
    line = "(seq 100; sleep 1.5; seq 100) | fsmooth spline -o out.csv"
    assert "━" in on_terminal(line)
    assert "━" not in shell(line).err


def test_help_and_a_plain_table_load_nothing_heavy(shell):
    def loaded(words):
        lines = shell(f"python -X importtime -m fsmooth {words}").err.splitlines()
        return {line.split("|")[-1].strip() for line in lines} & {
            "numpy",
            "pyarrow",
            "scipy",
            "pandas",
            "rich",
            "soundfile",
        }

    Path("a.csv").write_text(TABLE)
    Path("a.wav").write_bytes(wav16(range(50)))
    assert loaded("spline -h") == set()
    assert loaded("spline a.csv") == loaded("fejer a.csv") == {"numpy", "pyarrow"}
    assert loaded("spline a.wav") == {"numpy"}


def test_version_and_completion(shell):
    assert shell("fsmooth --version").text.startswith("fsmooth 0.")
    assert "_fsmooth_completion" in shell("fsmooth completion bash").text
    assert (
        "--lambda"
        in shell("_FSMOOTH_COMPLETE=bash_complete COMP_WORDS='fsmooth spline --lam' COMP_CWORD=2 fsmooth").text
    )


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_repeat_and_take_any_name(suffix, start, run):
    files = []
    for _ in range(2):
        run("spline", "-c", 2, "--confidence", 0.9, "--plot", f"a.{suffix}", data=TABLE.replace("volts", r"$\bad{$"))
        files.append(Path(f"a.{suffix}").read_bytes())
    assert files[0] == files[1] and files[0].startswith(start)


@pytest.mark.parametrize("data", ["5\n", "0\n0\n0\n0\n0\n", "d,y\n2020-01-01,1\n2020-01-02,\n2020-01-05,3\n"])
@pytest.mark.parametrize("target", ["-", "a.png"])
def test_plots_of_next_to_nothing(data, target, run):
    assert "residual" in run("spline", "--plot", target, data=data).err or Path(target).exists()


def test_a_missing_extra_gives_the_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install '.[plot]'" in run("spline", "--plot", "a.png", data=TABLE, status=1).err


def test_compare_ranks_by_true_error(run):
    result = run("compare", "--reference-column", "clean", "--plot", "a.png", data=TABLE)
    rows = result.report["results"]
    assert len(rows) == 10 and [row["rmse"] for row in rows] == sorted(row["rmse"] for row in rows)
    again = run(*rows[0]["command"].split()[1:], "--reference-column", "clean", "input")
    assert again.signal["reference"]["rmse"] == rows[0]["rmse"]
    assert result.table["rank"].tolist() == list(range(1, 11))


@pytest.mark.parametrize("method", ["spline", "fejer", "local"])
def test_without_a_reference_a_sweep_picks_nearly_the_best(method, run):
    rows = run("compare", "--sweep", method, "--reference-column", "clean", "--plot", "-", data=TABLE).report["results"]
    picked = next(
        i
        for i, row in enumerate(run("compare", "--sweep", method, "-c", 2, "input").report["results"])
        if row["rank"] == 1
    )
    assert rows[picked]["rmse"] < 1.5 * min(row["rmse"] for row in rows)


def test_the_kernel_is_the_transform_of_the_gain(run):
    options = ("response", "mu", "-n", 9, "--edges", "periodic", "--samples", 64, "--plot", "-")
    gain, kernel = run(*options).table["gain"], run(*options, "--impulse").table["weight"]
    assert np.fft.rfft(np.fft.ifftshift(kernel)).real == pytest.approx(gain, abs=1e-12)


@pytest.mark.parametrize("kind", ["white", "pink", "brown", "ar1", "impulse"])
def test_generated_noise_is_seeded_and_at_its_level(kind, run):
    options = ("generate", "doppler", "--snr", 7, "--noise", kind, "--seed")
    table = run(*options, 3).table
    assert 10 * np.log10(
        np.sum(table["clean"] ** 2) / np.sum((table["signal"] - table["clean"]) ** 2)
    ) == pytest.approx(7)
    assert run(*options, 3).out == run(*options, 3).out != run(*options, 4).out


def test_generate_offers_every_signal():
    assert f"{tools.SIGNALS} {tools.WAVES}".split() == list(signals.SIGNALS)


def test_the_report_is_strict_json_when_nothing_is_known(run):
    run("spline", "-g", "g", "--reference-column", "r", data="g,y,r\na,1,1\nb,,\nb,,\n")
    report = json.loads(Path("report.json").read_text(), parse_constant=pytest.fail)
    assert report["signals"][1]["input"]["mean"] is None and report["signals"][0]["reference"]["gain_db"] is None


def test_gaps_do_not_raise_the_floor_of_a_plotted_spectrum():
    x = np.delete(np.arange(2000.0), np.arange(7, 2000, 31))
    assert np.median(power_spectrum(x, x / 20)[1]) < 1e-4
