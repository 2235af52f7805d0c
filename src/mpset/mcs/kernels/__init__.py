"""Numba kernels. Each has a plain NumPy twin in tests/mcs/twins.py."""
