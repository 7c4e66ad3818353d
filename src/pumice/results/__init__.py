"""The objects that users hold: thin, lazy and cached."""
