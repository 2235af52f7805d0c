"""The workflow in workflow/records: the methods, run on forecasts that other people made."""
