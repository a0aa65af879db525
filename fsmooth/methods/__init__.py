"""One file per method: arrays in, a result out. A method knows no file and no command line."""
