"""One module for each subcommand, each with a `main` that returns the exit status."""
