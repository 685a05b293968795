"""Runs, which are the record of a benchmark: how they are stored, checked, merged and narrowed down."""
