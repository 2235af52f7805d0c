"""Forecasters, and the rolling origins at which they are fitted."""
