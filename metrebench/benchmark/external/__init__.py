"""Score predictions that were made outside metrebench: a table of answers, or beat files."""
