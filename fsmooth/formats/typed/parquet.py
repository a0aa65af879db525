"""Read Parquet files."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats.stored import StorageDetails
from fsmooth.formats.typed.table import PART_ROWS, TypedTable, reading
from fsmooth.options.reading import TableOptions

_WRITTEN_CODECS = {
    "uncompressed": "none",
    "gzip": "gzip",
    "brotli": "brotli",
    "zstd": "zstd",
    "lz4": "lz4",
    "lz4_raw": "lz4",
}
"""For each codec that is read, the one to write. Any other, such as Hadoop's form of LZ4, becomes Snappy."""


def read_parquet(file: IO[bytes], options: TableOptions, whole: bool) -> Iterator[TypedTable]:
    import pyarrow.parquet as pq

    with reading("Parquet file"):
        parquet = pq.ParquetFile(file)
        schema = parquet.schema_arrow
        first_row = 1
        table = None
        if len(schema) > limits.COLUMNS:
            raise DataError(f"the table has more than {limits.COLUMNS:,} columns; put each series in a column")
        groups = [parquet.metadata.row_group(index) for index in range(parquet.num_row_groups)]
        codec = groups[0].column(0).compression.lower() if groups and len(schema) else "snappy"
        stored = StorageDetails(schema, _WRITTEN_CODECS.get(codec, "snappy"))
        if whole:
            unpacked = sum(group.total_byte_size for group in groups)
            limits.check_memory(24 * parquet.metadata.num_rows * len(schema) + 2 * unpacked)
        for batch in [parquet.read()] if whole else parquet.iter_batches(PART_ROWS):
            arrays = [array.combine_chunks() if whole else array for array in batch.columns]
            table = table or TypedTable.of(arrays, options, "parquet", stored)
            yield replace(table, arrays=arrays, first_row=first_row)
            first_row += batch.num_rows
