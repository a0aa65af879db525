"""The interactive page of `--plot FILE.html`: one file that works offline."""
