"""Present a run to people: in the terminal, and as a report in HTML, Markdown and LaTeX with figures.

No score is computed here: they all come from `metrebench.scoring`. `selection` narrows a run down to what the
user asked for, and `content` arranges its tables, which `measure_tables` builds. `render` writes them out,
and `folder` saves the result with its `figures`, `paper_table`, `mistakes` and `citations`.
"""
