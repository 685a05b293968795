"""Gainza and Coyle (2007): signature, anacrusis and tempo from the multi-resolution ASM."""

import pandas as pd

from metrebench.detectors.asm import MOST_BEATS
from metrebench.report.experiments import passages
from metrebench.report.number_formats import markdown_table, percent, with_interval
from metrebench.runs.run import Run
from metrebench.scoring.statistics import Proportion, wilson

DATASETS = {"pickups": "synthetic", "folk": "rendered folk tunes", "gtzan": "recorded"}
WHOLE_PIECES = ("pickups", "folk")  # a gtzan clip starts anywhere in a bar, so it has no anacrusis
PICKUPS = ("pickups", "annotated")
LIKE_THE_PAPER = "one bar fits, as in the paper's songs"
LOWER_THRESHOLD = 10
PAPER = ("paper", "given")
SIGNATURES, ANACRUSES = wilson(8, 10), wilson(5, 10)
# Tables 1 and 2: each song's given and refined tempo, and its anacrusis in beats.
GIVEN_BPM = (230, 243, 55, 250, 90, 275, 200, 190, 120, 150)
REFINED_BPM = (228, 242, 53, 248, 90, 276, 208, 200, 121, 153)
TRUE_ANACRUSES = (0, 0, 0, 0, 0, 6, 0, 2, 0, 0)
FOUND_ANACRUSES = (1, 1, 0, 10, 1, 9, 0, 2, 0, 0)

Cells = dict[tuple[str, str], pd.DataFrame]  # by dataset and source of beats


def write_up(run: Run) -> dict[str, str | bytes]:
    """The paper's three outputs, each beside its Table 2."""
    cells = {
        (name, beats): rows
        for name in DATASETS
        for beats in ("annotated", "tracked")
        if len(rows := passages.cell(run, name, "asm", beats, anacrusis=True))
    }
    if not cells:
        raise LookupError("asm on pickups, folk or gtzan")
    whole = {key: rows for key, rows in cells.items() if key[0] in WHOLE_PIECES}
    text = passages.page(
        passages.heading(
            "gainza_coyle2007", "Gainza and Coyle (2007): the multi-resolution similarity matrix"
        ),
        "The paper is given each song's tempo, so the `annotated` rows are the ones to compare with it. In "
        "the `tracked` rows the tempo is our beat tracker's. The paper's ten songs are not among ours.",
        passages.absent(run, *DATASETS),
        "![Signature and anacrusis accuracy](figure.png)",
        "## Signature",
        "The numerator must be exact, except that 2 and 8 count as 4, as in the paper. The whole signature "
        "needs the denominator too, and is scored where the music has a written one.",
        _signature_table(cells),
        _signature_verdicts(run, cells),
        *(_by_bar(run, cells[PICKUPS]) if PICKUPS in cells else ()),
        *(_anacrusis(whole) if whole else ()),
        "## Tempo",
        "The share within 4% of the reference. A bar found at twice or half its length can move the tempo "
        "by an octave, which the last column forgives. The paper has no reference but the tempo that it is "
        "given.",
        _tempo_table(cells),
        "## All scores",
        passages.scores(run),
    )
    return {"README.md": text, "figure.png": _figure(cells, whole)}


def _numerator(counts: pd.Series) -> pd.Series:
    return counts.replace({2: 4, 8: 4})


def _has_numerator(rows: pd.DataFrame) -> pd.Series:
    return (_numerator(rows.reference) == rows.estimate).fillna(False)


def _has_anacrusis(rows: pd.DataFrame) -> pd.Series:
    """Whether the first bar line is less than half a reference beat from the true one."""
    return (rows.pickup * rows.bpm / rows.tempo - rows.pickup_track).abs() < 0.5


def _keys(key: tuple[str, str], rows: pd.DataFrame) -> dict[str, object]:
    return {"music": f"{key[0]}: {DATASETS.get(key[0], 'recorded')}", "tempo": key[1], "n": len(rows)}


def _signature_table(cells: Cells) -> str:
    table: list[dict[str, object]] = [
        {"music": "paper: recorded", "tempo": "given", "n": 10}
        | dict.fromkeys(("numerator %", "whole signature %"), with_interval(*SIGNATURES))
        | {"always 4 %": percent(1 / 10)}
    ]
    for key, rows in cells.items():
        written = rows[rows.metre.str.contains("/")]
        exact = written.signature == written.metre.replace({"2/2": "4/4", "8/8": "4/4"})
        table.append(
            _keys(key, rows)
            | {
                "numerator %": passages.share(_has_numerator(rows)),
                "whole signature %": passages.share(exact),
                "always 4 %": percent((_numerator(rows.reference) == 4).mean()),
            }
        )
    return markdown_table(pd.DataFrame(table))


def _beside(ours: Proportion, published: Proportion) -> str:
    side = "below" if ours.value < published.low else "above" if ours.value > published.high else "inside"
    return f"**{side}** the interval of the paper's {10 * published.value:.0f} of 10"


def _signature_verdicts(run: Run, cells: Cells) -> str:
    lines = []
    for (name, beats), rows in cells.items():
        if beats == "annotated":
            standing = _beside(passages.rate(_has_numerator(rows)), SIGNATURES)
            which = f"On `{name}`"
            if (name, beats) == PICKUPS and len(alike := _bar_kinds(run, rows)[LIKE_THE_PAPER]):
                standing = _beside(passages.rate(_has_numerator(alike)), SIGNATURES)
                which = f"On the {len(alike)} `{name}` that are like the paper's songs (below)"
            line = (
                f"- {which} the numerator's accuracy is {standing}. On the whole set, under "
                f"`{run.scoring}` scoring, `asm` is {passages.against_majority(rows)}."
            )
            if len(plain := passages.cell(run, name, "asm", beats, anacrusis=False)):
                effect = passages.compared(rows.correct, plain.correct, "its score without", rows.group)
                line += f" With the anacrusis search it is {effect}."
            lines.append(line)
    return "\n".join(lines)


def _bar_kinds(run: Run, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The pieces by whether the method can tell their bar at all. A doubled 4 is still reported as 4."""
    limit = run.meta["detectors"][rows.detector.iloc[0]]["params"]["longest_bar"]
    seconds = rows.reference * 60 / rows.bpm
    long = seconds > limit
    doubled = (2 * seconds <= limit) & (2 * rows.reference <= MOST_BEATS) & (_numerator(rows.reference) != 4)
    return {
        LIKE_THE_PAPER: rows[~long & ~doubled],
        "two bars also fit, and repeat as well as one": rows[doubled],
        f"the bar is over the limit of {limit:g} s": rows[long],
    }


def _by_bar(run: Run, rows: pd.DataFrame) -> list[str]:
    table = [
        {"pickups, annotated tempo": kind, "n": len(own), "right": _has_numerator(own).sum()}
        | {"numerator %": passages.share(_has_numerator(own))}
        for kind, own in _bar_kinds(run, rows).items()
    ]
    lower = passages.cell(run, PICKUPS[0], "asm", PICKUPS[1], note_threshold=LOWER_THRESHOLD)
    effect = len(lower) and (
        f"With `note_threshold={LOWER_THRESHOLD}`, which finds the first note on time more often, the "
        f"numerator is right in {passages.share(_has_numerator(lower))}% of all the pieces, and the "
        f"anacrusis in {passages.share(_has_anacrusis(lower))}%."
    )
    return [markdown_table(pd.DataFrame(table)), effect or ""]


def _anacrusis(cells: Cells) -> list[str]:
    paper = pd.DataFrame({"pickup": FOUND_ANACRUSES, "pickup_track": TRUE_ANACRUSES, "bpm": 1, "tempo": 1})
    table, verdicts = [], []
    for key, rows in {PAPER: paper, **cells}.items():
        right, none = _has_anacrusis(rows), rows.pickup_track < 0.5
        table.append(
            _keys(key, rows)
            | {
                "all %": passages.share(right),
                "with a pickup %": passages.share(right[~none]),
                "without %": passages.share(right[none]),
                "always none %": percent(none.mean()),
            }
        )
        if key[1] == "annotated":
            verdicts.append(
                f"- On `{key[0]}` the accuracy is {_beside(passages.rate(right), ANACRUSES)}, and "
                f"{passages.compared(right, none, 'always answering that there is no pickup', rows.group)}."
            )
    rule = "The paper counts whole beats, so an anacrusis is right if it is less than half a beat out."
    return ["## Anacrusis", rule, markdown_table(pd.DataFrame(table)), "\n".join(verdicts)]


def _tempo_table(cells: Cells) -> str:
    paper = pd.DataFrame({"tempo": REFINED_BPM, "bpm": GIVEN_BPM})
    table = []
    for key, rows in {PAPER: paper, **cells}.items():
        is_tracked = key[1] == "tracked"
        table.append(
            _keys(key, rows)
            | {
                "tracker alone %": passages.share(rows.tracker_tempo == "right") if is_tracked else "",
                "refined %": passages.share(passages.tempo_is_right(rows)),
                "refined, any octave %": passages.share(passages.tempo_is_right(rows, any_octave=True)),
            }
        )
    return markdown_table(pd.DataFrame(table))


def _figure(cells: Cells, whole: Cells) -> bytes:
    series = {
        question: {"\n".join(PAPER): published}
        | {"\n".join(key): passages.rate(mark(rows)) for key, rows in some.items()}
        for question, published, mark, some in (
            ("numerator", SIGNATURES, _has_numerator, cells),
            ("anacrusis", ANACRUSES, _has_anacrusis, whole),
        )
    }
    return passages.bar_chart("asm, by music and source of the tempo", series)
