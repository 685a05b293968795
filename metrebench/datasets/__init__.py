"""Datasets: tracks with their ground truth, and the ways to get them.

- `registry` loads a dataset by name. `track` defines `Track` and `Dataset`, and `sources` their music.
- `manifest_columns` reads a manifest, `manifest` makes tracks of it, and `labels` and `ground_truth` derive
  their references. `folds` and `selection` choose among the tracks.
- `corpora`, `published` and `catalogue` describe the known corpora. `fetch` and `importing` bring corpora
  into the data folder.
- `generated`, `essen` and `whole_pieces` are the built-in datasets.
- `detector_input` turns a track into what a detector is given. `examples` and `export` give the same audio
  to training code and to other programs.
"""
