"""Remove hiss, clicks, clipping and hum from recordings. Here frequencies in Hz and times in seconds are common."""
