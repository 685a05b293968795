"""Scores in MIDI, ABC, MusicXML and Humdrum."""
