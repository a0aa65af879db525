"""Record what a release promises: its names, and files that it wrote.

Run it on a checkout of that release, with the name of a new folder:

    PYTHONPATH=CHECKOUT python tests/release/record.py tests/release/COMMIT
"""

import dataclasses
import inspect
import json
import os
import shlex
import subprocess
import sys
import wave
from pathlib import Path

import click
import numpy as np

import fsmooth
from fsmooth.cli.group import cli

RUNS = {
    "fejer.csv": "fejer even.csv -c y",
    "fejer-cutoff.csv": "fejer uneven.csv --kernel abel-poisson --cutoff 2 --edges free",
    "mu.csv": "mu gaps.csv --fill --append",
    "mu-bandpass.tsv": "mu even.csv -c y -n 9 --variant bandpass --edges periodic",
    "l1.csv": "l1 spiky.csv",
    "l1-norm.csv": "l1 even.csv -c y --norm 1.5 --period 1.5",
    "l1-repair.csv": "l1 spiky.csv --repair",
    "l1-grid.csv": "l1 even.csv --grid -n 2",
    "spline.csv": "spline even.csv --reference-column clean --confidence 0.9",
    "spline-dated.csv": "spline dated.csv -g site --weights w --period 3d",
    "spline-derivative.parquet": "spline uneven.csv --order 3 --alpha 0.001 --derivative 1",
    "spline-robust.csv": "spline spiky.csv --robust",
    "spline-resampled.npy": "spline even.csv -c y --lambda 40 --resample 33",
    "spline-blocks.csv": "spline even.csv -c y --lambda 5 --block 48",
    "spline-ratio.csv": "spline ratio.csv",
    "spline.wav": "spline sound.wav --cutoff 900",
    "phlst.csv": "phlst even.csv -c y --residual",
    "phlst-segments.csv": "phlst even.csv -c y -n 4 --segments 2 --fit hermite --basis cosine",
    "harmonics.csv": "harmonics even.csv -c y --components harmonics.components.csv",
    "harmonics-paper.csv": "harmonics even.csv -c y -n 3 --no-refine --resolution 16",
    "local.csv": "local even.csv -c y",
    "auto.csv": "auto spiky.csv",
    "auto-bands.csv": "auto gaps.csv --confidence 0.9 --append --min -1 --max 1",
    "auto-derivative.csv": "auto even.csv -c y --derivative 1 --confidence 0.9 --append",
    "auto-overruled.csv": "auto ratio.csv --spikes keep --noise-sample 1:3 --axis-scale linear --strength 2",
    "auto.wav": "auto mains.wav --sound music",
    "hum.wav": "hum mains.wav --fundamental 50",
    "l1-declip.csv": "l1 clipped.csv --declip",
    "spline-monotone.csv": "spline even.csv -c y --lambda 30 --monotone decreasing",
    "spline-baseline.csv": "spline spiky.csv --baseline --period 4",
    "spline-angle.csv": "spline heading.csv --wrap 360 --lambda 2",
    "spline-log.csv": "spline ratio.csv --axis-scale log --lambda 4",
    "spline-across.csv": "spline rows.csv --across --lambda 3",
    "spline-step.csv": "spline uneven.csv --lambda 2 --step 0.25 --max-gap 0.3",
    "spline-held.csv": "spline uneven.csv --lambda 2 --step 0.5 --hold",
    "spline-valid.csv": "spline spiky.csv --lambda 5 --valid -3:3 --margin 1 --fill --precision auto",
    "spline-envelope.csv": "spline spiky.csv --baseline --peaks down --period 4",
    "spline-causal.csv": "spline even.csv -c y --lambda 5 --causal --lag 3",
    "l1-gaps.csv": "l1 gaps.csv -n 9",
    "phlst-uneven.csv": "phlst uneven.csv -n 14",
    "rolling.csv": "rolling even.csv -c y --kind savgol --window 9",
    "rolling-causal.csv": "rolling uneven.csv --kind gaussian --window 0.6s --causal",
    "butter.csv": "butter gaps.csv --lowpass 1.5",
    "auto-causal.csv": "auto even.csv -c y --causal",
    "auto-joint.csv": "auto even.csv --joint",
    "auto-trend.csv": "auto spiky.csv --trend",
    "compare.csv": "compare even.csv --reference-column clean",
    "sweep.csv": "compare even.csv --reference-column clean --sweep fejer",
}
"""Each output, and the command that writes it."""


def write_inputs():
    generator = np.random.default_rng(10)

    def table(name, **columns):
        rows = zip(*(np.round(v, 4) if v.dtype.kind == "f" else v for v in columns.values()))
        Path(name).write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]) + "\n")

    def signal(t):
        return np.sin(2.2 * t) + 0.4 * np.cos(5.1 * t) + generator.normal(0, 0.1, len(t))

    t, rows = np.arange(120) / 16, np.arange(120)
    uneven = np.sort(generator.uniform(0, 7.5, 120))
    table("even.csv", t=t, y=signal(t), clean=np.sin(2.2 * t) + 0.4 * np.cos(5.1 * t))
    table("gaps.csv", t=t, y=np.where(rows % 17 == 5, np.nan, signal(t)))
    table("spiky.csv", t=t, y=signal(t) + 6 * (rows % 29 == 11))
    table("uneven.csv", t=uneven, y=signal(uneven))
    table("ratio.csv", frequency=np.geomspace(1, 300, 120), y=signal(t))
    days = np.datetime64("2026-01-01") + rows % 60
    table("dated.csv", day=days, site=np.repeat(["north", "south"], 60), y=signal(t), w=1 + rows % 3)
    with wave.open("sound.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes((9000 * signal(np.arange(400) / 16)).astype("<i2").tobytes())
    table("clipped.csv", t=t, y=signal(t).clip(-1, 1))
    table("heading.csv", t=t, heading=200 * signal(t) % 360)
    table("rows.csv", **{str(400 + 5 * k): signal(np.full(3, k / 16)) for k in range(40)})
    with wave.open("mains.wav", "wb") as sound:
        seconds = np.arange(4200) / 2000
        sound.setparams((1, 2, 2000, 0, "NONE", ""))
        sound.writeframes((6000 * signal(400 * seconds) + 3000 * np.sin(100 * np.pi * seconds)).astype("<i2").tobytes())


def commands(command=cli, path="fsmooth"):
    """Each command's options: their spellings, choices and defaults."""
    defaults = command.make_context(path, [], resilient_parsing=True).params
    yield (
        path,
        {
            spelling: {
                "takes_value": not option.is_flag,
                "repeats": option.multiple,
                "choices": list(getattr(option.type, "choices", ())),
                "default": plain(defaults.get(option.name)),
            }
            for option in command.params
            if isinstance(option, click.Option)
            for spelling in option.opts + option.secondary_opts
        }
        | {
            f"argument {number}": {"choices": list(getattr(argument.type, "choices", ()))}
            for number, argument in enumerate(p for p in command.params if isinstance(p, click.Argument))
        },
    )
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def plain(value):
    return value if isinstance(value, str | int | float) else None


def arguments(function):
    return {
        name: [
            parameter.kind.name,
            place if parameter.kind != parameter.KEYWORD_ONLY else None,
            repr(parameter.default),
        ]
        for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def surface():
    public = {name: getattr(fsmooth, name) for name in fsmooth.__all__}
    return {
        "commands": dict(commands()),
        "functions": {name: arguments(value) for name, value in public.items() if inspect.isfunction(value)},
        "exceptions": {
            name: [base.__name__ for base in value.__mro__]
            for name, value in public.items()
            if inspect.isclass(value) and issubclass(value, Exception)
        },
        "result": [field.name for field in dataclasses.fields(fsmooth.Result)],
    }


def main(folder):
    os.makedirs(folder)
    os.chdir(folder)
    write_inputs()
    for output, line in RUNS.items():
        words = [*shlex.split(line), "-q", "-o", output, "--report", f"{output}.json"]
        subprocess.run([sys.executable, "-m", "fsmooth", *words], check=True)
    batch = ["spline", "gaps.csv", "absent.csv", "-q", "--output-dir", "batch", "--report", "batch.jsonl"]
    subprocess.run([sys.executable, "-m", "fsmooth", *batch], check=False)
    Path("runs.json").write_text(json.dumps(RUNS, indent=1) + "\n")
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface().items())
    Path("surface.json").write_text("{\n" + lines.replace('}}, "fsmooth', '}},\n  "fsmooth') + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
