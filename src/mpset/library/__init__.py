"""The public classes and functions: DataFrames, period labels and saved state."""
