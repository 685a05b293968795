"""Training and fine-tuning of `fusion`, behind ``metrebench train``. docs/training.md is the manual.

`workflow` shows the whole job. A `config` names the `sources` of music, from which the `sampler` draws
excerpts and varies them (`augment`). `train` fits the networks of `model` to them under `losses`, `export`
converts those to ONNX, `evaluate` and `calibration` run them on the validation music, and `card` writes up
the result.
"""
