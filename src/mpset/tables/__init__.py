"""Users' files and DataFrames, in any layout, read into one tidy form: the Record."""
