"""JSON documents and JSON Lines: only the smoothed numbers change."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from builders import csv

import fsmooth

T = list(range(40))
Y = (np.sin(np.arange(40) / 6) + np.random.default_rng(0).normal(0, 0.2, 40)).round(3).tolist()
SMOOTH = fsmooth.spline(Y, lambda_=10).values.tolist()

SHAPES = {
    "records": lambda y: [{"x": t, "y": value, "note": 'a "b" [c]'} for t, value in zip(T, y)],
    "under a key": lambda y: {"status": "ok", "n": 1.50, "values": [{"x": t, "y": value} for t, value in zip(T, y)]},
    "nested": lambda y: {"data": {"result": [{"metric": {"a": 1}, "values": [list(pair) for pair in zip(T, y)]}]}},
    "pairs": lambda y: [list(pair) for pair in zip(T, y)],
    "arrays": lambda y: {"x": T, "unit": "m", "y": y, "names": ["a", "b"]},
    "arrays under a key": lambda y: {"lat": 52.5, "hourly": {"time": [f"2024-01-01T00:{t:02}" for t in T], "y": y}},
    "one array": lambda y: y,
}


def without_numbers(text):
    return re.sub(r"-?\d+\.\d+(e-?\d+)?", "N", text)


def flattened(value):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {f"{key}/{path}": leaf for key, item in items for path, leaf in flattened(item).items()}
    return {"": value}


def lines_of(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize("layout", [{}, {"indent": 2}, {"separators": (",", ":")}])
@pytest.mark.parametrize("shape", SHAPES)
def test_only_the_smoothed_numbers_of_a_document_change(run, shape, layout):
    text = json.dumps(SHAPES[shape](Y), **layout) + "\n"
    result = run("spline", "--lambda", 10, data=text)
    assert flattened(json.loads(result.text)) == pytest.approx(flattened(SHAPES[shape](SMOOTH)))
    assert without_numbers(result.text) == without_numbers(text) and result.report["format"]["type"] == "json"


@pytest.mark.parametrize("options", ["--append", "--confidence 0.9", "--residual", "--derivative 1", "--resample 9"])
@pytest.mark.parametrize("shape", list(SHAPES)[:-1])
def test_other_outputs_are_json_too(run, shape, options):
    text = json.dumps(SHAPES[shape](Y), indent=1)
    as_json = run("spline", "--lambda", 10, *options.split(), data=text).text
    as_csv = run("spline", "--lambda", 10, *options.split(), "--to", "csv", data=text).text
    numbers = [leaf for leaf in flattened(json.loads(as_json)).values() if isinstance(leaf, float)]
    assert {float(line.rpartition(",")[2]) for line in as_csv.splitlines()[1:] if '"' not in line[-1]} <= set(numbers)


def test_a_bare_array_takes_no_more_columns(run):
    assert "--to json" in run("spline", "--append", data=json.dumps(Y), status=2).err


def test_nulls_and_absent_values_stay_or_are_filled(run):
    records = SHAPES["records"](Y)
    records[5]["y"] = None
    del records[9]["y"]
    kept = json.loads(run("spline", data=json.dumps(records)).text)
    assert (kept[5], kept[9]) == (records[5], records[9])
    filled = json.loads(run("spline", "--fill", data=json.dumps(records)).text)
    assert [filled[5]["y"], filled[9]["y"]] == pytest.approx(np.sin(np.array([5, 9]) / 6), abs=0.3)


def test_the_largest_table_is_read_and_the_others_are_mentioned(run):
    document = {"few": SHAPES["pairs"](Y[:9]), "prices": SHAPES["pairs"](Y)}
    result = run("spline", data=json.dumps(document))
    assert json.loads(result.text)["few"] == document["few"] and ".few" in result.report["warnings"][0]
    assert result.report["format"]["path"] == ".prices"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[" * 100000 + "]" * 100000, "nested"),
        ('{"a":' * 65 + "[1,2,3]" + "}" * 65, "nested"),
        ('[{"x":1,"y":2},\n{"x":2,"y":}]', "line 2"),
        ('{\n"a": "b",\n"c": {"d": 1}\n}', "no table"),
        ('[{"x":1,"y":2},{"x":2,"y":3}]\n[{"x":1,"y":2},{"x":2,"y":3}]\n', ""),
    ],
    ids=["arrays", "objects", "broken", "no table", "two documents"],
)
def test_bad_documents_get_one_clear_line(run, text, words):
    assert words in run("spline", data=text, status=1).err


@pytest.mark.parametrize("options", ["--block 16", "--skip 1", "--delimiter ;", "--no-header"])
def test_options_for_lines_are_refused_for_a_document(run, options):
    run("spline", *options.split(), data=json.dumps(SHAPES["records"](Y)), status=2)


@pytest.mark.parametrize("options", ["--to json", "-o out.json", "--to json --block 16"])
def test_a_table_becomes_an_array_of_records(run, options):
    result = run("spline", "--lambda", 0, *options.split(), data=csv(t=T, y=Y, word=["é"] * 40))
    records = json.loads(result.text) if result.out else pd.read_json("out.json", precise_float=True).to_dict("records")
    assert [record["word"] for record in records] == ["é"] * 40 and [
        record["y"] for record in records
    ] == pytest.approx(Y)


def with_types(y):
    return [
        {
            "t": t,
            "device": f"0089{t % 7}",
            "y": value,
            "ok": [True, None, False][t % 3],
            "tags": ["a", t][: t % 3],
            "no": None,
        }
        | {"serial": str(1000 + t * t % 17), "word": "true" if t else None, "size": [640, 480]}
        for t, value in zip(T, y)
    ]


@pytest.mark.parametrize("options", ["", "--to jsonl", "--to json", "--to jsonl --block 64"])
def test_untouched_values_keep_their_json_type(run, options):
    text = run("spline", "--lambda", 10, *options.split(), data=lines_of(with_types(Y))).text
    records = json.loads(text) if text.startswith("[") else [json.loads(line) for line in text.splitlines()]
    assert [record.pop("y") for record in records] == pytest.approx(SMOOTH)
    assert json.dumps(records) == json.dumps([{k: v for k, v in each.items() if k != "y"} for each in with_types(Y)])


def test_types_carry_over_to_parquet(run):
    run("spline", "-o", "out.parquet", data=lines_of(with_types(Y)))
    frame = pd.read_parquet("out.parquet")
    assert (
        frame["device"][0] == "00890" and frame["ok"][:3].tolist() == [True, None, False] and pd.isna(frame["word"][0])
    )


@pytest.mark.parametrize("options", ["", "--to jsonl"])
def test_the_members_of_an_array_are_signals(run, options):
    data = lines_of({"t": t, "acc": [value, -value, 9.8 + value]} for t, value in zip(T, Y))
    result = run("spline", "--lambda", 10, *options.split(), data=data)
    records = [json.loads(line) for line in result.text.splitlines()]
    assert [signal["name"] for signal in result.report["signals"]] == ["acc[0]", "acc[1]", "acc[2]"]
    assert [record["t"] for record in records] == T and [-record["acc"][1] for record in records] == pytest.approx(
        SMOOTH
    )


def test_skip_and_decimal_are_obeyed_in_json_lines(run):
    data = lines_of([{"y": "99"}, *({"t": t, "y": f"{value + 2:.3f}".replace(".", ",")} for t, value in zip(T, Y))])
    first, *records = map(
        json.loads, run("spline", "--lambda", 10, "--skip", 1, "--decimal", ",", data=data).text.splitlines()
    )
    assert first == {"y": "99"} and [float(each["y"].replace(",", ".")) - 2 for each in records] == pytest.approx(
        SMOOTH
    )


def test_a_key_that_comes_late_gets_a_warning_in_blocks(run):
    data = lines_of({"t": t, "y": t % 7 / 3} | ({"late": 1} if t > 59000 else {}) for t in range(60000))
    result = run("spline", "--lambda", 9, "--block", 20000, "--to", "csv", data=data)
    assert "line 59002 is the first to have 'late'" in result.report["warnings"][0]


def test_a_name_that_stands_alone_is_no_signal(run):
    result = run("spline", data=lines_of({"t": t, "y": t % 7 / 3, f"key{t}": 1.5} for t in range(3000)))
    assert [signal["name"] for signal in result.report["signals"]] == ["y"]


def test_pairs_with_one_very_long_word_are_read(run):
    data = "".join(f"t:{t} y:{value}\n" for t, value in zip(T, Y)) + "a" * 60000 + "\n"
    assert run("spline", data=data).text.endswith("a" * 60000 + "\n")


def test_json_lines_with_a_long_first_line_are_no_document(run):
    records = SHAPES["records"](Y)
    records[0]["note"] = "a" * 200000
    assert run("spline", data=lines_of(records)).report["format"]["type"] == "jsonl"


def test_a_document_on_one_line_may_be_longer_than_a_table_s_line(run):
    result = run("spline", data=json.dumps({"note": "a" * 17 * 2**20, "y": Y}))
    assert result.signal["samples"] == len(Y)
