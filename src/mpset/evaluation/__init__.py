"""Measures of issued sets, and the baselines that they are compared with."""
