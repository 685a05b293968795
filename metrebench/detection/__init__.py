"""Finding the metre of music that has no labels: the work behind `detect` and `listen`.

- `batch` runs a command over the files that `music_files` finds, and `one_file` answers each
  `file_request`.
- `inputs` and `hints` prepare what the detector is given. `timeline` and `bar_lines` supply the sections and
  bar lines that a simple detector lacks.
- `corrections` post-processes an estimate, with `steady_tempo`, `fixed_grid` and `bars`. `annotated` makes
  one from a beat file or a score instead.
- `formatting`, `saved_table` and `manifest` describe the answers. `output_contents` makes the files listed in
  `outputs`, with `player`, `plots` and `click_tracks`.
- `live` follows a stream, and `smoothing` keeps its answer from flickering.
"""
