"""The command line: a thin layer over the functions of the package."""

from pumice.cli.running import main

__all__ = ["main"]
