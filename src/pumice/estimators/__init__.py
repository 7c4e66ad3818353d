"""The estimators, one to a file. `choice` picks one from the options."""
