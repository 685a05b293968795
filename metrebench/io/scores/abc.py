"""Read ABC through the abc2midi that symusic carries, keeping only what is written."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.midi import Played, parse_midi
from metrebench.io.scores.notation import Section, bar_length, notate
from metrebench.io.scores.written_bars import GRACES, VELOCITY
from metrebench.io.text import parse_metre, read_text
from metrebench.io.values import Notes, Score
from metrebench.metre import Array, Metre

TIMEOUT_SECONDS = 10
MAX_LINE = 20_000  # characters
MAX_MIDI_BYTES = 16 * 2**20
FREE = (127, 4)  # stands for free metre, which the converter would play as 4/4

# Playback directives add drums, drones and stress patterns that follow the bar, and R: adds swing.
_PLAYBACK = re.compile(r"^(%%(?!MIDI program)|[IR]:).*\n?|\[[IR]:[^\]\n]*\]", re.MULTILINE)
_METRE_FIELD = re.compile(r"^M:([^\n%]*)|\[M:([^\]\n]*)\]", re.MULTILINE)
_FIELD = re.compile(r"[A-Za-z+]:(?![|:])|%")
_TEXT = r'"[^"\n]*"|\[[A-Za-z]:[^\]\n]*\]|%.*'  # inside a line of music
# The converter would play these as runs of notes that are not written, or take a segno or coda for an error.
_ORNAMENT = re.compile(rf"({_TEXT}|!(?!trill|roll)[^!|\s]*!)|![^!|\s]*!|\+(?:trill|roll)\+|[~TSO]")
_ERROR = re.compile(r"^Error in line-char [-\d]+ : (.*)", re.MULTILINE)


def read_abc(path: Path) -> Score:
    """The first tune of an ABC file."""
    return parse_abc(read_text(path, warn=False), path)


def parse_abc(text: str, name: Path | str) -> Score:
    """The first tune in ABC text, at one velocity and without accompaniment. ``name`` is for messages."""
    if max(map(len, text.split("\n"))) > MAX_LINE:
        raise InputError(f"{name} is not readable ABC (a line has over {MAX_LINE:,} characters); break it up")
    warnings: list[str] = []
    tune, metres = _with_plain_metres(_first_tune(text, warnings), warnings)
    played = _convert(tune, name, warnings)
    columns = dict(played.columns)
    # abc2midi starts each note one tick late, and rolls chords unless told not to.
    onsets = np.round(columns.pop("start") / played.tick - 1) / round(1 / played.tick)
    ends, clock = columns.pop("stop"), played.clock
    accented = np.unique(onsets[columns["velocity"] == columns["velocity"].max()])
    columns["velocity"] = np.full(len(onsets), VELOCITY)
    onset = clock(onsets)
    notes = Notes(
        onset=onset - onset[0], duration=clock(ends) - onset, crotchets=onsets - onsets[0], **columns
    )

    sections = [(at, metres.get(metre.signature) if metre else None) for at, metre in played.sections]
    sections = _on_bar_lines(sections, accented) if metres else []
    score = notate(notes, sections, (onsets[0], ends.max()), lambda grid: clock(grid) - onset[0])
    return replace(score, warnings=tuple(warnings))


def _first_tune(text: str, warnings: list[str]) -> str:
    """Its fields and music, after the file's defaults, without indents, empty lines or ornaments."""
    text = "".join(f"{line.strip()}\n" for line in text.replace("\xa0", " ").split("\n"))
    preamble, *tunes = re.split(r"^X ?:.*\n", _PLAYBACK.sub("", text), flags=re.MULTILINE)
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
            lines.append(_ORNAMENT.sub(lambda match: match[1] or "", line))
            inside = "".join(re.findall(r"\{[^{}]*\}", re.sub(_TEXT, "", lines[-1])))
            graces += len(re.findall("[A-Ga-g]", inside))
        elif "|" in line:
            warnings.append(f"left out {line[:20]!r}, which comes before the K: line")
    if graces:
        warnings.append(GRACES.format(graces))
    return "".join(f"{line}\n" for line in lines)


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


def _on_bar_lines(sections: list[Section], accented: Array) -> list[Section]:
    """Move each signature past its pickup. The converter accents the first note of each bar."""
    moved: list[Section] = []
    for (start, metre), stop in zip(sections, [*(at for at, _ in sections[1:]), np.inf], strict=False):
        if metre:
            first = np.searchsorted(accented, start + 0.01)
            lines = accented[first : first + 4]
            leads = np.round(lines[lines <= stop] - start, 6) % bar_length(metre)
            phases, votes = np.unique(leads, return_counts=True)
            if len(phases) and (lead := phases[votes.argmax()]) > 0.01:
                if not moved:
                    start += lead - bar_length(metre)
                elif start + lead < stop:
                    start += lead
        moved.append((start, metre))
    return moved


def _convert(tune: str, name: Path | str, warnings: list[str]) -> Played:
    """Run the converter ourselves: symusic's own call takes no options and lets it print."""
    import symusic  # noqa: F401 (importing it sets SYMUSIC_ABC2MIDI)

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
