"""The engine and its parts: rankings, calibrators and the blend. Arrays in, arrays out.

Models are numbered in the order in which they became known. An array "by model" has an entry for
each model known when it was made, which is NaN if that model is absent.
"""
