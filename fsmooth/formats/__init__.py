"""Bytes to series and back: tables, audio and images. This layer knows no method."""
