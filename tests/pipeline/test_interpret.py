"""The interpret stage is made of named rules, returns a frozen value, and changes nothing."""

import copy
import dataclasses

import numpy as np
import pytest
from builders import csv

from fsmooth.engine.angles import AngleOptions
from fsmooth.formats.source import open_source
from fsmooth.formats.text.reader import TextReader
from fsmooth.interpret.axis_rules import AXIS_RULES
from fsmooth.interpret.column_roles import COLUMN_RULES, ColumnFacts
from fsmooth.interpret.orientation import ORIENTATION_RULES
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.row_order import ORDER_RULES
from fsmooth.interpret.rules import first_match
from fsmooth.interpret.table import interpret
from fsmooth.options.reading import Selection, TableOptions

ROWS = np.arange(60)
READINGS = np.sin(ROWS / 5) + np.random.default_rng(0).normal(0, 0.1, 60)
# Both the order of day and month and the decimal mark are in doubt.
DOUBTFUL = "when\ty\n" + "".join(f"01/{day:02}/2024 00:00:00.5\t{day % 3 + 1},{day + 100}\n" for day in range(1, 11))


@pytest.fixture
def table_of(tmp_path):
    def read(text):
        (tmp_path / "table.csv").write_text(text)
        with open_source(str(tmp_path / "table.csv")) as source:
            return TextReader(source, TableOptions()).whole()

    return read


@pytest.mark.parametrize("rules", [AXIS_RULES, COLUMN_RULES, ORDER_RULES, ORIENTATION_RULES])
def test_rules_have_distinct_names_and_the_last_always_holds(rules):
    assert len({rule.name for rule in rules}) == len(rules)
    assert rules[-1].test(None)


@pytest.mark.parametrize(
    ("rule", "name", "values"),
    [
        ("second clock", "unix time", 1e9 + ROWS * 2.5),
        ("date part", "month", ROWS // 6 + 1),
        ("counter", "a", 3 * ROWS),
        ("constant", "a", 0 * ROWS + 7),
        ("flag", "a", (READINGS > 0).astype(int)),
        ("named code", "status", ROWS**2 % 47),
        ("unnamed code", "a", np.repeat([3, 9, 5, 12, 3], 12)),
        ("copy of the axis", "a", ROWS * 0.25),
        ("swept setting", "frequency", 1.1**ROWS),
        ("confidence", "likelihood", np.abs(READINGS) / 2),
        ("named uncertainty", "y_err", np.abs(READINGS)),
        ("measurement", "y_err", READINGS),
    ],
)
def test_each_kind_of_column_meets_its_own_rule(rule, name, values, table_of):
    table = table_of(csv(t=ROWS, y=READINGS, **{name: values}))
    facts = ColumnFacts(ParsedTable(table), table.columns[2], ROWS.astype(float), table.columns[1])
    assert first_match(COLUMN_RULES, facts)[0].name == rule


def test_interpreting_leaves_the_table_as_it_was_and_repeats(table_of):
    table = table_of(DOUBTFUL)
    before = copy.deepcopy((table.columns, table.warnings, table.detected))
    first, second = (interpret(ParsedTable(table), Selection(), lambda column: AngleOptions()) for _ in range(2))
    assert first == second
    assert len(first.warnings) == 2
    assert (table.columns, table.warnings, table.detected) == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.axis = None
