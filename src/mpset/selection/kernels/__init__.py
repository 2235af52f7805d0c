"""Numba kernels, cached on disk. Each has a plain NumPy twin in tests/selection/twins.py."""
