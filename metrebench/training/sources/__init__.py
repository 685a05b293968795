"""Sources of training music: manifests, music21's corpus, unlabelled audio, speech and synthetic patterns."""
