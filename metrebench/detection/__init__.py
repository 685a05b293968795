"""Finding the metre of music that has no labels: the work behind `detect` and `listen`.

- `pipeline` answers one piece, which `inputs` reads, under the user's `hints`, with its `timeline`.
- `batch` runs a command's `request` for each file that `music_files` finds.
- `result` is what is reported for a file, and `formatting` puts it into sentences and tables.
- `outputs` and `player` make the files, and `live` follows a stream.
"""
