"""The files that `detect` writes.

`kinds` lists those of one piece, and `contents` makes them, with `click_tracks` and `plots`. A whole command
may also save a `manifest` and a `saved_table`.
"""
