"""Read Parquet files."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from fsmooth import limits
from fsmooth.formats.options import TableOptions
from fsmooth.formats.typed.table import PART_ROWS, TypedTable, reading


def read_parquet(file: IO[bytes], options: TableOptions, whole: bool) -> Iterator[TypedTable]:
    import pyarrow.parquet as pq

    with reading("Parquet file"):
        parquet = pq.ParquetFile(file)
        schema, first_row, table = parquet.schema_arrow, 1, None
        if whole:
            limits.check_memory(24 * parquet.metadata.num_rows * len(schema))
        for batch in [parquet.read()] if whole else parquet.iter_batches(PART_ROWS):
            arrays = [array.combine_chunks() if whole else array for array in batch.columns]
            table = table or TypedTable.of(schema.names, arrays, options, "parquet", schema.metadata)
            yield replace(table, arrays=arrays, first_row=first_row)
            first_row += batch.num_rows
