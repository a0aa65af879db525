"""How a typed table was stored, so that it can be stored so again."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.units import TimeUnit

_PERIOD_UNITS = {"Y": "y", "A": "y", "Q": "quarter", "M": "month", "W": "w", "D": "d", "h": "h", "H": "h"}
_PERIOD_UNITS |= {"min": "min", "T": "min", "s": "s", "S": "s", "ms": "ms", "us": "µs", "ns": "ns"}


@dataclass(frozen=True, eq=False)
class StorageDetails:
    """`schema` is Arrow's. A NumPy file also has `dtypes`, and is a `matrix` if it has two dimensions."""

    schema: Any = None
    compression: str = "snappy"
    dtypes: Sequence[np.dtype] = ()
    matrix: bool = False

    @property
    def index_names(self) -> list[Any]:
        """The columns that pandas stored its index in."""
        return list(self._pandas.get("index_columns", ()))

    @property
    def period_units(self) -> dict[str, TimeUnit]:
        """The unit of each column of pandas' periods, which are stored as whole numbers of that unit."""
        units = {}
        for column in self._pandas.get("columns", ()):
            match = re.match(r"period\[\d*([A-Za-z]+)", str(column.get("numpy_type")))
            if match and match[1] in _PERIOD_UNITS:
                unit = TimeUnit.of(_PERIOD_UNITS[match[1]], "it holds pandas periods", is_epoch=True)
                units[column.get("field_name", column.get("name"))] = unit
        return units

    @property
    def _pandas(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.schema.metadata[b"pandas"]))
        except (AttributeError, TypeError, KeyError, ValueError):
            return {}

    def table(self, names: Sequence[str], arrays: Sequence[Any]) -> Any:
        """The first arrays replace the stored columns, and keep what applies of their metadata."""
        if self.schema is None:
            return pa.Table.from_arrays(arrays, names)
        fields = [pa.field(name, array.type) for name, array in zip(names, arrays)]
        changed = set()
        for index, old in enumerate(self.schema):
            same = old.type == arrays[index].type and (old.nullable or not arrays[index].null_count)
            fields[index] = (old if same else fields[index]).with_name(old.name or names[index])
            if old.type != arrays[index].type:
                changed.add(old.name)
        metadata = dict(self.schema.metadata or {})
        if pandas := self._pandas:
            metadata[b"pandas"] = json.dumps(_with_floats(pandas, changed, len(fields) > len(self.schema))).encode()
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields, metadata))

    def array(self, table: Any, unnamed: bool) -> Array:
        """Return a plain array if the columns are `unnamed` and all hold numbers, and else a structured array."""
        for field in table.schema:
            if pa.types.is_nested(field.type):
                raise DataError(f"column {field.name!r} holds lists or records, which .npy cannot; give --to parquet")
        arrays = [column.to_numpy() for column in table.columns]
        for index, dtype in enumerate(self.dtypes):
            if table.schema.field(index).type == self.schema.field(index).type:
                arrays[index] = arrays[index].astype(dtype)
        if unnamed and all(array.dtype.kind in "fiub" for array in arrays):
            return np.column_stack(arrays) if len(arrays) > 1 or self.matrix else arrays[0]
        arrays = [array.astype(str) if array.dtype == object else array for array in arrays]
        records = np.empty(len(table), [(name, array.dtype) for name, array in zip(table.column_names, arrays)])
        for name, array in zip(table.column_names, arrays):
            records[name] = array
        return records


def _with_floats(pandas: dict[str, Any], changed: set[str], widened: bool) -> dict[str, Any]:
    """Update pandas' metadata: the `changed` columns are now floats, and a `widened` table has new columns."""
    for column in pandas.get("columns", ()):
        if column.get("field_name", column.get("name")) in changed:
            old = str(column.get("numpy_type"))
            new = "double[pyarrow]" if "pyarrow" in old else "Float64" if old.startswith(("Int", "UInt")) else "float64"
            column.update(pandas_type="float64", numpy_type=new, metadata=None)
    levels = pandas.get("column_indexes", [])
    if widened and not (len(levels) == 1 and levels[0].get("pandas_type") in ("unicode", "string", "object")):
        pandas["column_indexes"] = []  # An added name is no number and no tuple.
    return pandas
