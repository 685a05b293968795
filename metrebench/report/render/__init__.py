"""Write the tables of `report.layout` out: for the terminal, and as Markdown, LaTeX and HTML."""
