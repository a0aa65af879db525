"""Options, one thin command for each method, and terminal output. Nothing heavy loads until a command runs."""
