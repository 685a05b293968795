"""Read ABC through the abc2midi that symusic carries, keeping only what is written."""

from __future__ import annotations

import logging
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.midi import note_columns, parse_midi, signatures
from metrebench.io.scores.notation import bar_length, make_clock, notate
from metrebench.io.text import parse_metre, read_text
from metrebench.io.values import Notes, Score

log = logging.getLogger("metrebench")

VELOCITY = 80
TIMEOUT_SECONDS = 30

# Playback directives add drums, drones and stress patterns that follow the bar, and R: adds swing.
_PLAYBACK = re.compile(r"^(%%(?!MIDI program)|[IR]:).*\n?|\[[IR]:[^\]\n]*\]", re.MULTILINE)


def read_abc(path: Path) -> Score:
    """The first tune of an ABC file."""
    text = read_text(path, warn=False)
    if (tunes := len(re.findall(r"^X:", text, re.MULTILINE))) > 1:
        log.warning("%s holds %d tunes, and only the first is read", path, tunes)
    return parse_abc(text, path)


def parse_abc(text: str, name: Path | str) -> Score:
    """The first tune in ABC text, at one velocity and without accompaniment. ``name`` is for messages."""
    preamble, *tunes = re.split(r"^X:.*\n", _PLAYBACK.sub("", text), flags=re.MULTILINE)
    defaults = re.findall(r"^[LM]:.*\n", preamble, re.MULTILINE) if tunes else []
    tune = "".join(defaults) + (tunes[0] if tunes else preamble).lstrip()
    midi = _convert(f"X:1\n{tune}\n", name)
    columns = note_columns(midi, name)
    # abc2midi starts each note one tick late, and rolls chords unless told not to.
    onsets = np.round((columns.pop("start") - 1 / midi.tpq) * midi.tpq) / midi.tpq
    ends = columns.pop("stop")
    accented = onsets[columns["velocity"] == columns["velocity"].max()]
    columns["velocity"] = np.full(len(onsets), VELOCITY)
    clock = make_clock([(tempo.time / midi.tpq, tempo.mspq / 1e6) for tempo in midi.tempos if tempo.mspq > 0])
    onset = clock(onsets)
    notes = Notes(
        onset=onset - onset[0], duration=clock(ends) - onset, crotchets=onsets - onsets[0], **columns
    )

    fields = [field.strip() for field in re.findall(r"(?:^|\[)M:([^\]\n%]*)", tune, re.MULTILINE)]
    if not any(re.match(r"[\dC(]", field) for field in fields):
        return Score(notes, problem="the tune has no time signature")
    sections = signatures(midi)
    for field in fields:
        if "+" in field:
            grouped = parse_metre(field)
            sections = [(at, grouped if m.signature == grouped.signature else m) for at, m in sections]
    if sections:
        # The converter accents the first note of each bar, which shows where the bar lines are.
        bar = bar_length(sections[0][1])
        stop = sections[1][0] if len(sections) > 1 else np.inf
        phases, votes = np.unique(accented[(accented > 0) & (accented <= stop)][:4] % bar, return_counts=True)
        if len(phases) and (lead := phases[votes.argmax()]):
            sections[0] = (lead - bar, sections[0][1])
    return notate(notes, sections, (onsets[0], ends.max()), lambda grid: clock(grid) - onset[0])


def _convert(tune: str, name: Path | str) -> Any:
    """Run the converter ourselves: symusic's own call takes no options and lets it print."""
    import symusic  # noqa: F401 (importing it sets SYMUSIC_ABC2MIDI)

    tune = re.sub(r"^(K:.*\n)", r"\1%%MIDI chordattack 0\n", tune, count=1, flags=re.MULTILINE)
    plain = ["-NGUI", "-NGRA", "-NFER", "-NFNP", "-silent"]  # no chords, graces, pauses or dynamics
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tune.abc").write_text(tune, encoding="utf-8")
        command = [os.environ["SYMUSIC_ABC2MIDI"], "tune.abc", "-o", "tune.mid", *plain]
        try:
            quiet = subprocess.DEVNULL
            subprocess.run(
                command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet, timeout=TIMEOUT_SECONDS
            )
            data = Path(folder, "tune.mid").read_bytes()
        except (FileNotFoundError, subprocess.TimeoutExpired):
            raise InputError(f"{name} is not readable ABC; it needs a K: line followed by notes") from None
    return parse_midi(data, name)
