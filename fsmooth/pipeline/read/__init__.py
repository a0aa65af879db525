"""The read stage: a reader turns an input, of any format, into `Rows`."""
