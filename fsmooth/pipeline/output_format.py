"""Decide the output's format."""

from typing import Any

from fsmooth.formats.extensions import SOUND_FORMATS, TABLE_FORMATS, format_to_write, named_format
from fsmooth.pipeline.job import Job

_WRITABLE = TABLE_FORMATS + SOUND_FORMATS
_NEVER_TEXT = ("wav", "flac", "ogg", "parquet", "npy")


def output_format(job: Job, detected: dict[str, Any]) -> str | None:
    """Take it from `--to`, from the output's name, or else from the input. None keeps the form of a text table."""
    input_type = detected["type"]
    output_name = named_format(job.writing.output)
    input_name = named_format(job.input)
    if not job.writing.to:
        if input_type in ("text", "json", "jsonl", "pairs") and _keeps_text_form(detected, input_name, output_name):
            return None
        if "rate" in detected and output_name == input_name and output_name not in _WRITABLE:
            return input_type  # A recording may keep an extension that is otherwise not written.
    if chosen := format_to_write(job.writing.output, job.writing.to, _WRITABLE):
        return chosen
    return "csv" if input_type == "excel" else input_type


def _keeps_text_form(detected: dict[str, Any], input_name: str | None, output_name: str | None) -> bool:
    if output_name in (None, "txt"):
        return True
    if output_name == input_name and output_name not in _NEVER_TEXT:
        return True  # Instruments save text under any extension, even .xls.
    if detected["type"] != "text":
        return output_name == detected["type"]
    if output_name == "tsv":
        return detected["delimiter"] == "\t"
    return output_name == "csv" and input_name != "tsv"
