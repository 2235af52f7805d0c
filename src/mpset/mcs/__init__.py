"""The model confidence set: its bootstraps and block lengths. Arrays in, arrays out."""
