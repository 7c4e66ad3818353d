"""What goes into a manuscript: tables, and a paragraph for the methods section."""
