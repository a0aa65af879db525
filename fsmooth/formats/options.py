"""The options that overrule what is detected in a table."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class TableOptions:
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    header: bool | None = None
    date_format: str | None = None
    missing: tuple[str, ...] = ()
    sheet: str | None = None
