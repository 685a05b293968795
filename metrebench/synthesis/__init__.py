"""Synthetic music and sound: the composer, the renderer that plays notes, splices, and degradations.

`composer` is the entry point. It draws a band from `styles`, plans the bars with `form`, writes the parts
with `melody`, `accompaniment` and `drums` on the grid of `rhythm`, and times them with `performance`.
"""
