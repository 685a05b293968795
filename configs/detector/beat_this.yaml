# Beat This!, a transformer that marks beats and downbeats with no model of the bar.
name: beat_this
checkpoint: final0  # the name of a published model, or a file
