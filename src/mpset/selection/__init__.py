"""From losses to sets: rankings, calibration, the online selector and metrics."""
