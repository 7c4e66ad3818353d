"""A data file to a DataFrame. Each reader hands back notes on what it had to guess."""
