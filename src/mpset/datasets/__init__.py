"""Tables from files, downloads, prepared series and the simulated designs."""
