"""Readers of scores in MIDI, ABC, MusicXML and Humdrum. `reading.read_score` is the entry point.

Each format has a module. `smf` and `quantisation` serve MIDI, `written_bars` and `repeats` serve MusicXML and
Humdrum, and `notation` turns any score's signatures and tempi into its metre and beats.
"""
