"""Read ABC notation by converting it to MIDI with abc2midi, which comes with symusic.

The converter adds things that are not written, such as accents on the first beat, ornaments and
accompaniment. Some would give the metre away, so they are removed before or after the conversion.
"""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.midi import ParsedMidi, parse_midi
from metrebench.io.scores.notation import SignatureChange, bar_length, notate
from metrebench.io.scores.written_bars import VELOCITY
from metrebench.io.text import read_text
from metrebench.io.values import GRACE_NOTES_WARNING, Notes, Score
from metrebench.metre import Array, Metre, parse_metre

TIMEOUT_SECONDS = 10
MAX_LINE = 20_000  # characters
MAX_MIDI_BYTES = 16 * 2**20
VOTING_BARS = 4  # the bar lines after a signature from which its pickup is found
FREE = (127, 4)  # stands for free metre, which the converter would play as 4/4

# Playback directives add drums, drones and stress patterns that follow the bar, and R: adds swing.
_PLAYBACK = re.compile(r"^(%%(?!MIDI program)|[IR]:).*\n?|\[[IR]:[^\]\n]*\]", re.MULTILINE)
# Prose, PostScript and the like, between %%begintext and %%endtext or their relatives.
_BLOCK = re.compile(
    r"^(?:%%|I:)begin(text|ps|svg|ml|js)\b(?s:.*?)(?:^(?:%%|I:)end\1.*\n|(?=^X ?:)|\Z)", re.MULTILINE
)
# A U: field makes a letter stand for a decoration, and an m: field makes an ornament a run of notes.
_DEFINITION = re.compile(r"^U: *([~H-Wh-w]) *=.*\n|\[U: *([~H-Wh-w]) *=[^\]\n]*\]|^m:.*\n", re.MULTILINE)
_COMPOUND_BEAT = re.compile(r"(?:\d{1,3}/[1-9]\d?[ +]+){1,3}\d{1,3}/[1-9]\d?(?= *=)")
_TEMPO_FIELD = re.compile(r"^Q:.*|\[Q:[^\]\n]*\]", re.MULTILINE)
_METRE_FIELD = re.compile(r"^M:([^\n%]*)|\[M:([^\]\n]*)\]", re.MULTILINE)
_FIELD = re.compile(r"[A-Za-z+]:(?![|:])|%")
_TEXT = r'"[^"\n]*"|\[[A-Za-z]:[^\]\n]*\]|%.*'  # inside a line of music
_NAMED_DECORATION = r"![^!|\s]*!|\+[a-z]{3,}\+"
# The converter would play these as runs of notes that are not written, or take a segno or coda for an error.
_ORNAMENT = re.compile(r"!(trill|roll).*|\+(trill|roll)\+")
_ORNAMENT_LETTERS = "~TRSO"
_ERROR = re.compile(r"^Error in line-char [-\d]+ : (.*)", re.MULTILINE)


def read_abc(path: Path) -> Score:
    """The first tune of an ABC file."""
    return parse_abc(read_text(path, warn=False), path)


def parse_abc(text: str, name: Path | str) -> Score:
    """The first tune in ABC text, at one velocity and without accompaniment. ``name`` is for messages."""
    if max(map(len, text.split("\n"))) > MAX_LINE:
        raise InputError(f"{name} is not readable ABC (a line has over {MAX_LINE:,} characters); break it up")
    warnings: list[str] = []
    tune, grace_notes = _first_tune(text, warnings)
    tune, metres = _with_plain_metres(tune, warnings)
    midi = _convert(tune, name, warnings)
    columns = dict(midi.columns)
    onsets = _onsets(midi)
    del columns["start"]
    ends, clock = columns.pop("stop"), midi.clock
    columns["velocity"] = np.full(len(onsets), VELOCITY)
    onset = clock(onsets)
    notes = Notes(
        onset=onset - onset[0], duration=clock(ends) - onset, crotchets=onsets - onsets[0], **columns
    )

    sections = [(at, metres.get(metre.signature) if metre else None) for at, metre in midi.sections]
    sections = _on_bar_lines(sections, _bar_starts(tune, midi, sections, name)) if metres else []
    score = notate(notes, sections, (onsets[0], ends.max()), lambda grid: clock(grid) - onset[0])
    return replace(score, warnings=tuple(warnings), grace_notes=grace_notes)


def _onsets(midi: ParsedMidi) -> Array:
    """In crotchets. abc2midi starts each note one tick late."""
    return np.round(midi.columns["start"] / midi.tick - 1) / round(1 / midi.tick)


def _bar_starts(tune: str, midi: ParsedMidi, sections: list[SignatureChange], name: Path | str) -> Array:
    """The written bar lines in crotchets, which the converter shows by accenting a note that starts a bar.

    A bar that begins with a rest or a tied note has no such note. If that hides any of the first bar lines
    under a signature, the tune is converted again with a note for every rest and without its ties.
    """
    accents = _accents(midi)
    if all(
        len(first := accents[accents > start + 0.01][:VOTING_BARS]) == VOTING_BARS
        and np.diff(first, prepend=start).max() < bar_length(metre) + 0.01
        for start, metre in sections
        if metre
    ):
        return accents
    struck = {"z": "C", "x": "C", "-": ""}
    pattern = re.compile(rf"{_TEXT}|{_NAMED_DECORATION}|[zx]|-(?!\d)")
    filled = "\n".join(
        line if _FIELD.match(line) else pattern.sub(lambda match: struck.get(match[0], match[0]), line)
        for line in tune.split("\n")
    )
    with suppress(InputError):
        return accents if filled == tune else _accents(_convert(filled, name, []))
    return accents


def _accents(midi: ParsedMidi) -> Array:
    velocity = midi.columns["velocity"]
    return np.unique(_onsets(midi)[velocity == velocity.max()])


def _without_ornaments(line: str, letters: str) -> str:
    """A line of music without trills and rolls, or the ``letters`` that stand for decorations."""
    return re.sub(
        rf"{_TEXT}|{_NAMED_DECORATION}|([{letters}])",
        lambda match: "" if match[1] or _ORNAMENT.match(match[0]) else match[0],
        line,
    )


def _with_single_beat(field: re.Match[str]) -> str:
    """A Q: field with its beat as one length, since the converter cannot read ``1/4 3/8=40``."""

    def total(lengths: re.Match[str]) -> str:
        beat = sum(map(Fraction, re.findall(r"\d+/\d+", lengths[0])), Fraction())
        return f"{beat.numerator}/{beat.denominator}"

    return _COMPOUND_BEAT.sub(total, field[0])


def _first_tune(text: str, warnings: list[str]) -> tuple[str, int]:
    """The first tune with the file's defaults, without prose or ornaments, and its number of grace notes."""
    text = "".join(f"{line.strip()}\n" for line in text.replace("\xa0", " ").split("\n"))
    text = _TEMPO_FIELD.sub(_with_single_beat, _PLAYBACK.sub("", _BLOCK.sub("", text)))
    letters = _ORNAMENT_LETTERS + "".join(sorted({"".join(found) for found in _DEFINITION.findall(text)}))
    preamble, *tunes = re.split(r"^X ?:.*\n", _DEFINITION.sub("", text), flags=re.MULTILINE)
    if len(tunes) > 1:
        warnings.append(f"it holds {len(tunes)} tunes, and only the first is read")
    lines = re.findall(r"^[LM]:.*", preamble, re.MULTILINE) if tunes else []
    graces, in_body, ended = 0, False, False
    for line in (tunes[0] if tunes else preamble).split("\n"):
        # An empty line ends a tune, but music pasted from a page often has them: only prose is passed over.
        ended = in_body and (not line or (ended and "|" not in line and not _FIELD.match(line)))
        if _FIELD.match(line):
            lines.append(line)
            in_body |= line.startswith("K:")
        elif line and in_body and not ended:
            lines.append(_without_ornaments(line, letters))
            inside = "".join(re.findall(r"\{[^{}]*\}", re.sub(_TEXT, "", lines[-1])))
            graces += len(re.findall("[A-Ga-g]", inside))
        elif "|" in line:
            warnings.append(f"left out {line[:20]!r}, which comes before the K: line")
    if graces:
        warnings.append(GRACE_NOTES_WARNING.format(graces))
    return "".join(f"{line}\n" for line in lines), graces


def _with_plain_metres(tune: str, warnings: list[str]) -> tuple[str, dict[tuple[int, int] | None, Metre]]:
    """The tune with each M: field as two numbers, and the metre that each pair stands for."""
    metres: dict[tuple[int, int] | None, Metre] = {}

    def plain(match: re.Match[str]) -> str:
        written = (match[2] if match[1] is None else match[1]).strip()
        signature = FREE
        if written.lower() not in ("", "none"):
            try:
                if (metre := parse_metre(written)).signature is None:
                    raise InputError(written)
                signature = metre.signature or FREE
                metres[signature] = metre if metre.grouping else metres.get(signature, metre)
            except InputError:
                warnings.append(f"cannot use the time signature {written[:20]!r}")
        return ("[M:{}/{}]" if match[1] is None else "M:{}/{}").format(*signature)

    header = re.split(r"^K:", tune, maxsplit=1, flags=re.MULTILINE)[0]
    tune = tune if _METRE_FIELD.search(header) else f"M:none\n{tune}"
    return _METRE_FIELD.sub(plain, tune), metres


def _on_bar_lines(sections: list[SignatureChange], bar_starts: Array) -> list[SignatureChange]:
    """Move each signature past its pickup, to where most of its first written bars begin."""
    moved: list[SignatureChange] = []
    for (start, metre), stop in zip(sections, [*(at for at, _ in sections[1:]), np.inf], strict=False):
        if metre:
            first = np.searchsorted(bar_starts, start + 0.01)
            lines = bar_starts[first : first + VOTING_BARS]
            leads = np.round(lines[lines <= stop] - start, 6) % bar_length(metre)
            phases, votes = np.unique(leads, return_counts=True)
            if len(phases) and (lead := phases[votes.argmax()]) > 0.01:
                if not moved:
                    start += lead - bar_length(metre)
                elif start + lead < stop:
                    start += lead
        moved.append((start, metre))
    return moved


def _convert(tune: str, name: Path | str, warnings: list[str]) -> ParsedMidi:
    """Run the converter ourselves: symusic's own call takes no options and lets it print."""
    import symusic  # noqa: F401 (importing it sets SYMUSIC_ABC2MIDI)

    # Without the directive, the converter rolls chords.
    tune, keys = re.subn(r"^(K:.*\n)", r"\1%%MIDI chordattack 0\n", tune, count=1, flags=re.MULTILINE)
    if not keys:
        raise InputError(f"{name} is not readable ABC; it needs a K: line followed by notes")
    plain = ["-NGUI", "-NGRA", "-NFER", "-NFNP", "-quiet"]  # no chords, graces, pauses or dynamics
    with tempfile.TemporaryDirectory() as folder:
        source, result, report = (Path(folder, f"tune.{suffix}") for suffix in ("abc", "mid", "txt"))
        source.write_text(f"X:1\n{tune}\n", encoding="utf-8", errors="replace")
        command = [os.environ["SYMUSIC_ABC2MIDI"], source.name, "-o", result.name, *plain]
        try:
            with report.open("wb") as out:
                status = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=out,
                    timeout=TIMEOUT_SECONDS,
                ).returncode
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{name} was not read in {TIMEOUT_SECONDS} s; check its repeats and parts"
            ) from None
        with report.open(encoding="ascii", errors="replace") as out:
            errors = [" ".join(error.split())[:80] for error in _ERROR.findall(out.read(1 << 20))]
        if status < 0 or not result.exists() or result.stat().st_size > MAX_MIDI_BYTES:
            cause = errors[0] if errors else "the converter could not play it"
            raise InputError(f"{name} is not readable ABC ({cause}); correct it")
        data = result.read_bytes()
    if errors:
        warnings.append(f"{len(errors)} error(s) may have cost notes, the first being: {errors[0]}")
    return parse_midi(data, name)
