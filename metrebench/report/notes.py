"""What a reader must know beside a dataset's figures: its conditions, its caveats and its left-out tracks."""

from collections.abc import Sequence

import pandas as pd

from metrebench.runs.run import Run, conditions


def mixes_splits(run: Run, datasets: Sequence[str]) -> bool:
    """Whether these datasets, taken together, hold both training and test music."""
    splits = run.tracks.split[run.tracks.dataset.isin(datasets)] if "split" in run.tracks else ()
    return {"train", "test"} <= set(splits)


def split_warning(run: Run, dataset: str) -> str:
    """A warning if the dataset's tracks in this run mix training and test music, and else nothing."""
    if warning := run.meta["datasets"].get(dataset, {}).get("warning"):
        return f"Warning: {str(warning).rstrip('.')}."
    if mixes_splits(run, [dataset]):  # earlier releases recorded no warning
        return "Warning: these tracks mix training and test music; choose one with dataset.split=."
    return ""


def tracker_notes(run: Run, dataset: str) -> list[str]:
    """A sentence on the shared beat tracker's score, if the dataset has annotated beats and it was used."""
    notes = []
    for row in run.tracker[run.tracker.dataset == dataset].to_dict("records"):
        tempi = ", ".join(f"{row[kind]:.0%} {kind}" for kind in ("right", "halved", "doubled", "other"))
        notes.append(
            f"Beat tracker on {row['n']} annotated tracks: F-measure {row['f_measure']:.2f}; tempo {tempi}."
        )
    return notes


def _questions(tracks: pd.DataFrame) -> str:
    """What the tracks without a single metre have references for."""
    own = tracks[tracks.metre == ""]
    has_beats, has_bars = ((own[name] != "").any() for name in ("reference_beats", "reference_downbeats"))
    times = "beats" if has_beats else "bar lines" * bool(has_bars)
    return " and ".join(filter(None, [times, "tempo" * bool(own.reference_tempo.notna().any())]))


def dataset_notes(run: Run, dataset: str) -> list[str]:
    """The sentences that go with one dataset's tables."""
    about = run.meta["datasets"].get(dataset, {})
    unusual = conditions(about)
    notes = list(filter(None, [split_warning(run, dataset), about.get("note"), about.get("caveat")]))
    if unusual.get("beats") == "annotated":
        notes.append("Detectors were given the annotated beat times.")
    if "tracker" in unusual:
        notes.append(f"The shared beat tracker was {unusual['tracker']}.")
    if "amount" in unusual:
        notes.append(f"The audio was degraded: {unusual['degrade']}, amount {unusual['amount']:g}.")
    tracks, rows = (frame[frame.dataset == dataset] for frame in (run.tracks, run.predictions))
    unlabelled = tracks[tracks.left_out != ""]
    for lead, part in (
        ("Left out", unlabelled[~unlabelled.id.isin(rows.id)]),
        (f"Scored only for {_questions(tracks)}", unlabelled[unlabelled.id.isin(rows.id)]),
    ):
        if len(part):
            kinds = part.left_out.str.split(":").str[0].value_counts()
            listed = "; ".join(f"{n} {reason}" for reason, n in kinds.head(4).items())
            notes.append(f"{lead}, {len(part)} in all: {listed}{'; and others' if len(kinds) > 4 else ''}.")
    if unclassed := rows.id[rows.correct.isna() & rows.reference.notna()].nunique():
        notes.append(f"Not scored, because {run.scoring} has no class for their metre: {unclassed}.")
    labels = tracks[tracks.metre != ""]
    if bare := int((~labels.metre.str.contains("/") & (labels.music != "synthetic")).sum()):
        which = "The references are" if bare == len(labels) else f"Of the references, {bare} are"
        notes.append(f"{which} bare counts, in which a 2 or a 4 may hide compound time.")
    return notes
