"""The model card, which says what a model learned from and how it does on its validation music.

The tables are made here, and the prose around them is in templates/card.md.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import jinja2
import pandas as pd

from metrebench.datasets.corpora import known
from metrebench.training import calibration, comparison, evaluate
from metrebench.training.config import TrainingConfig, TrainingSource
from metrebench.training.sources.loading import SourceMusic
from metrebench.training.sources.synthetic import GENERATORS


def write_card(
    config: TrainingConfig,
    music: Mapping[str, SourceMusic],
    scores: pd.DataFrame,
    validated: pd.DataFrame,
    **facts: object,
) -> str:
    """The card as Markdown, from `comparison.compare` and the new model's validation rows.

    ``facts`` fill the prose.
    """
    total = sum(source.share for source in config.sources)
    sources = [
        {
            "Source": source.name,
            "Pieces": "made anew" if source.kind in GENERATORS else str(len(music[source.name].training)),
            "Share": f"{source.share / total:.0%}",
            **_credit(source),
        }
        for source in config.sources
        if source.share
    ]
    bands = [
        {
            "Confidence in": name,
            "Count": int(row["count"]),
            "Mean confidence": f"{row.confidence:.2f}",
            "Share right": f"{row.right:.2f}",
        }
        for name, table in calibration.reliability(validated).items()
        for _, row in table.iterrows()
    ]
    notes = {
        name: known()[name].note
        for source in config.sources
        for name in _corpora([*source.data, *source.validation])
    }
    template = jinja2.Template(
        (Path(__file__).with_name("templates") / "card.md").read_text("utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return template.render(
        config=config,
        sources=_markdown(pd.DataFrame(sources)),
        scores=_markdown(comparison.as_text(scores)) if len(scores) else "",
        verdict=comparison.verdict(scores),
        reliability=_markdown(pd.DataFrame(bands)) if bands else "",
        notes={name: note for name, note in notes.items() if note},
        right_downbeats=evaluate.RIGHT_DOWNBEATS,
        fewest_clips=calibration.FEWEST_CLIPS,
        **facts,
    )


def _corpora(data: list[str]) -> list[str]:
    return [name for text in data if (name := text.partition(":")[0]) in known()]


def _credit(source: TrainingSource) -> dict[str, str]:
    if source.kind in GENERATORS:
        summary = (GENERATORS[source.kind].__doc__ or "").partition("\n")[0]
        return {"Music": f"Synthetic. {source.description or summary}", "Terms": "MIT."}
    corpora = [known()[name] for name in _corpora(source.data)] if source.kind == "dataset" else []
    credit = " ".join(
        f"{each.description[0].upper()}{each.description[1:].rstrip('.')}. {each.citation}"
        for each in corpora
    )
    return {
        "Music": source.description or credit or "The user's own music.",
        "Terms": source.terms or " ".join(each.licence for each in corpora) or "Not stated.",
    }


def _markdown(table: pd.DataFrame) -> str:
    """Without padding, since some cells hold whole sentences."""
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows)
