"""Text to statements and expressions, each with its place in the source."""
