"""Datasets: tracks with their ground truth, and the ways to get them.

- `registry` loads a dataset by name. `track` defines `Track` and `Dataset`, and `sources` their music.
  `folds` and `selection` choose among the tracks.
- `manifest` reads and writes tables of music, and derives their references.
- `corpora` describes, fetches and recognises published corpora. `importing` adds a user's own copy of one.
- `builtin` has the synthetic, spliced and folk datasets.
- `detector_input` turns a track into what a detector is given. `examples` and `export` give the same audio
  to training code and to other programs.
"""
