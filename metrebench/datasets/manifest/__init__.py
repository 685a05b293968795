"""Manifests: tables of music files with their labels.

`columns` has the one reader and the one writer of the table. `tracks` makes a dataset of its rows, and
`labels` gives each its references, with `ground_truth` for beat annotations and `usul` for makam music.
"""

from metrebench.datasets.manifest.columns import locate, manifest_text, read_manifest
from metrebench.datasets.manifest.tracks import load_manifest, load_rows, manifest_file

__all__ = ["load_manifest", "load_rows", "locate", "manifest_file", "manifest_text", "read_manifest"]
