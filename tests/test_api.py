"""The Python functions on arrays, Series and DataFrames."""

import dataclasses
import inspect

import numpy as np
import pandas as pd
import pytest

import fsmooth
from fsmooth.cli.group import cli
from fsmooth.methods.catalogue import METHODS, method_named

Y = np.sin(np.arange(80) / 6) + np.random.default_rng(0).normal(0, 0.1, 80)


def test_a_series_keeps_its_index_which_is_the_axis():
    series = pd.Series(Y, pd.date_range("2024-01-01", periods=80, freq="h", tz="UTC"), name="level").drop(
        pd.Timestamp("2024-01-02", tz="UTC")
    )
    result = fsmooth.spline(series, period="12h", confidence=0.9)
    expected = fsmooth.spline(np.delete(Y, 24), np.delete(np.arange(80), 24), period=12).values
    pd.testing.assert_series_equal(result.values, pd.Series(expected, series.index, name="level"))
    assert (result.lower < result.values).all() and result.parameters["cutoff"] == pytest.approx(1 / 43200)
    assert fsmooth.spline(series, resample=3).values.index[1] == pd.Timestamp("2024-01-02 15:30", tz="UTC")


def test_a_dataframe_keeps_its_other_columns():
    frame = pd.DataFrame({"a": Y, "note": "x", "b": pd.array([*range(79), None], "Int64")})
    result = fsmooth.spline(frame, lambda_=5)
    assert list(result.values) == ["a", "note", "b"] and list(result.residual) == list(result.parameters) == ["a", "b"]
    assert result.values["a"].to_numpy() == pytest.approx(fsmooth.spline(Y, lambda_=5).values)
    assert result.values["b"].isna().sum() == 1


def test_each_column_of_a_matrix_is_a_series():
    assert fsmooth.mu(np.column_stack([Y, -Y]), terms=30).values[:, 1] == pytest.approx(-fsmooth.mu(Y, terms=30).values)


def test_a_masked_value_is_missing():
    assert fsmooth.spline(np.ma.masked_equal([1, 2, -99, 4, 5], -99), fill=True).values[2] == pytest.approx(3)


def test_the_result_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        fsmooth.spline(Y).values = None


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": []},
        {"y": ["a"]},
        {"y": [1j]},
        {"y": [np.nan]},
        {"y": [1e200, 1]},
        {"x": [1, 2]},
        {"weights": -Y},
        {"order": 2.5},
        {"edges": "x"},
    ],
)
def test_bad_arguments_raise_the_projects_error(arguments):
    with pytest.raises(fsmooth.FsmoothError):
        fsmooth.spline(**{"y": Y} | arguments)


@pytest.mark.parametrize("name", METHODS)
def test_the_function_the_class_and_the_command_have_the_same_defaults(name):
    function = inspect.signature(getattr(fsmooth, name)).parameters
    command = cli.commands[name].make_context(name, []).params
    for field in dataclasses.fields(method_named(name)):
        if field.name in ("wants_parts", "keeps_periodogram"):  # They follow from other options.
            assert field.name not in command and field.name not in function
            continue
        if field.name == "noise" and name in ("rolling", "butter"):
            assert "noise" not in command and "noise" not in function
            continue
        assert field.default == command[field.name] == function[field.name.replace("fit_", "fit")].default
