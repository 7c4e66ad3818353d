"""Results as text, HTML, Markdown, LaTeX and plots. Nothing is computed here."""
