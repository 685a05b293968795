"""The card that training writes: what the model learned from, and how it does on the music held back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from metrebench.datasets.corpora import known
from metrebench.detectors.fusion.model import Model
from metrebench.training import corpus, soundtracks, validation
from metrebench.training.examples import LATER_SOURCES, SOURCES
from metrebench.training.pieces import TrainingPiece

MUSIC21 = "Distributed with music21 by their encoders' permission; some are not for commercial use."
OTHERS = {
    "soundtracks": (
        "Game music, as audio, model-labelled by the first round. It is from these Debian packages: "
        + ", ".join(soundtracks.PACKAGES),
        "Free licences, mostly GPL and CC BY-SA. Each package's copyright file has the credits.",
    ),
    "tunes": ("Rendered tunes from music21's corpus: " + ", ".join(corpus.TUNE_BOOKS), MUSIC21),
    "chamber": ("Rendered scores from music21's corpus: bach, " + ", ".join(corpus.COMPOSERS), MUSIC21),
    "accompanied": (
        "Rendered melodies and chords of `arrangements` and the tunes, over a synthetic band",
        "As their sources.",
    ),
    "composer": ("Synthetic pieces, from seeds that no dataset can use", "MIT."),
    "groove": (
        "Synthetic broken chords, and stock drum patterns with or without bass, chords or a riff",
        "MIT.",
    ),
    "metronome": ("Synthetic clicks", "MIT."),
    "unmetred": (
        "Synthetic random notes, noise and eSpeak NG nonsense, and Asterisk's recorded prompts."
        " The speech is also mixed into music",
        "Prompts: CC BY-SA 3.0 (Allison Smith, June Wallack) and CC BY 3.0 (Carlo Flora, Maxim).",
    ),
}
CLIPS = {
    "arrangements": "`arrangements`, rendered, 40 s",
    "changing": "`arrangements` whose metre changes, rendered, 2 min",
    "makam": "`makam`, rendered, 40 s",
    "piano": "`piano`, rendered, 40 s",
    "varied arrangements": "`arrangements`, rendered and varied as in training",
    "excerpts": "`excerpts`, recorded",
    "varied excerpts": "`excerpts`, recorded and varied as in training",
    "spliced excerpts": "`excerpts`, recorded and spliced into other metres",
    "unmetred": "No metre: synthetic sounds and speech (right means no answer)",
}


def _markdown(table: pd.DataFrame) -> str:
    cells = table.map(
        lambda value: "" if pd.isna(value) else f"{value:.2f}" if isinstance(value, float) else str(value)
    )
    return cells.to_markdown(index=False, disable_numparse=True)


def _music(pieces: Mapping[str, Sequence[TrainingPiece]]) -> pd.DataFrame:
    rows = []
    for name in (*corpus.SPLITS, *OTHERS):
        facts = known().get(name)
        what, terms = (f"`{name}`, train split. {facts.citation}", facts.licence) if facts else OTHERS[name]
        used = sum(not corpus.held_back(piece) for piece in pieces.get(name, ()))
        shares = {
            f"Round {n}": f"{(own.get(name, 0) + own.get(f'spliced {name}', 0)) / sum(own.values()):.0%}"
            for n, own in enumerate((SOURCES, LATER_SOURCES), 1)
        }
        rows.append({"Music": what, "Pieces": used or "new each time", **shares, "Terms": terms})
    return pd.DataFrame(rows)


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    right = (
        (rows.truth == rows.answer)
        .astype(float)
        .where((rows.truth != "changing") & (rows.corpus != "changing"))
    )
    groups = rows.assign(right=right).groupby("corpus")
    table = groups[["right", "beat F", "downbeat F", "tempo"]].mean().loc[list(CLIPS)]
    table.columns = ["Class right", "Beat F", "Downbeat F", "Tempo within 4%"]
    table.insert(0, "Clips", groups.size())
    return table.rename(index=CLIPS).rename_axis("Music").reset_index()


def _calibration(rows: pd.DataFrame, sharpness: float) -> pd.DataFrame:
    table = validation.confidences(rows, sharpness)
    bands = pd.cut(
        table.confidence, [0, 0.6, 0.8, 0.95, 1], labels=["to 0.6", "0.6 to 0.8", "0.8 to 0.95", "over 0.95"]
    )
    named = {
        "Clips": ("right", "size"),
        "Mean confidence": ("confidence", "mean"),
        "Right": ("right", "mean"),
    }
    return table.groupby(bands, observed=True).agg(**named).rename_axis("Confidence").reset_index()


def write(
    model: Model,
    examples: Sequence[int],
    pieces: Mapping[str, Sequence[TrainingPiece]],
    rows: pd.DataFrame,
    ablation: pd.DataFrame,
) -> str:
    """The card as Markdown. ``examples`` counts each round's, and ``rows`` is the validation table."""
    size = sum(weight.size for weight in model.weights.values())
    return f"""# `fusion`: training card

Written by `scripts/train_fusion.py`. [The manual](../../docs/detectors/fusion.md) gives the method and
limits, and [the leaderboard](../all/README.md) the results on test music.

## Training music

{size:,} weights, trained on {examples[0]:,} excerpts and then on {examples[1]:,} more.
The percentages are shares of those.

{_markdown(_music(pieces))}

Scores are rendered with TimGM6mb (GPL-2), FluidR3 and MuseScore General (both MIT), and plain oscillators.
**Much of this music is not licensed for commercial use.** The model holds no audio, but
take advice before you use it so.

## Validation

{corpus.HELD_BACK:.0%} of the training groups are held back. The design and the calibration were
chosen on them, which flatters these figures a little. A piece may give several clips.

{_markdown(_scores(rows))}

Confidence in the signature's class, on all those clips that keep one class:

{_markdown(_calibration(rows, model.sharpness))}

## Ablation

Each part is knocked out of the trained model, with no retraining, so a row overstates what a model built
without that part would lose. The class is balanced over duple, triple, compound, 5, 7 and 9, on
`arrangements` and `makam`.

{_markdown(ablation.rename_axis("").reset_index())}
"""
