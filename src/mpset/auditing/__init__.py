"""Publishing a run, and checking one. Each check prints its work and returns its problems."""
