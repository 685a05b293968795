"""The rules for signatures. The player's JavaScript is tested against the same table."""

import json
from pathlib import Path

import pytest

from metrebench import InputError, Section
from metrebench.metre import TimeSignature, is_dotted, parse_metre

TABLE = json.loads((Path(__file__).parents[1] / "signatures.json").read_text())


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row["text"])
def test_the_table_of_signatures(row):
    if not row["valid"]:
        with pytest.raises(InputError, match="is not a time signature"):
            TimeSignature.parse(row["text"])
        return
    signature = TimeSignature.parse(row["text"])
    expected = {name: value for name, value in row.items() if name not in ("text", "valid")}
    assert json.loads(json.dumps({name: getattr(signature, name) for name in expected})) == expected
    assert TimeSignature.parse(str(signature)) == TimeSignature.find(str(signature)) == signature
    metre = parse_metre(row["text"])
    assert (metre.beats_per_bar, is_dotted(metre)) == (row["beats_per_bar"], row["is_compound"])


@pytest.mark.parametrize(
    ("count", "signature", "grouping", "written", "lengths"),
    [
        (2, "6/8", None, "6/8", (3, 3)),
        (6, "6/8", None, "6/8", (1,) * 6),
        (3, "7/8", (2, 2, 3), "2+2+3/8", (2, 2, 3)),
        (3, "7/8", None, "3/4", (1, 1, 1)),
        (5, "free", None, "5/4", (1,) * 5),
        (4, "4/3", None, "4/4", (1,) * 4),
    ],
)
def test_a_section_is_written_in_a_signature_that_fits_its_count(
    count, signature, grouping, written, lengths
):
    section = Section(0, 1, count, signature=signature, grouping=grouping)
    assert (str(section.time_signature), section.beat_lengths) == (written, lengths)
