"""How the beats of a bar are grouped in the rhythmic cycles (usuls) of Turkish makam music.

The names are SymbTr's. A cycle is left out if it is even, or if its strokes allow several groupings.
"""

from __future__ import annotations

import re
from dataclasses import replace

from metrebench.metre import Metre

_GROUPINGS = {
    (2, 3): "turkaksagi",
    (3, 2, 2): "devrihindi devrihindi_ii",
    (2, 2, 3): "devrituran devrituran_ii",
    (3, 2, 3): "musemmen",
    (2, 2, 2, 3): "aksak agiraksak aydin ciftesofyan evfer agirevfer mevlevievferi",
    (2, 3, 2, 2): "raksaksagi raksaksagi_ii",
    (3, 2, 2, 2): "oynak",
    (3, 2, 2, 3): "aksaksemai aksaksemaievferi curcuna kapali_curcuna",
    (3, 2, 2, 3, 2, 2): "devrirevan devrirevanihindi ayindevrirevani",
    (3, 2, 3, 2, 2, 3): "bektasiraksani",
}
USULS = {usul: grouping for grouping, names in _GROUPINGS.items() for usul in names.split()}


def grouped(metre: Metre, usul: str) -> Metre:
    """The metre with the grouping of its usul, if that is known and fills the bar. ``223`` is 2+2+3."""
    spelt = tuple(map(int, usul)) if re.fullmatch(r"[2-4]{2,}", usul) else None
    grouping = USULS.get(usul.lower(), spelt)
    if metre.grouping or metre.subdivision or metre.compound or not grouping or sum(grouping) != metre.count:
        return metre
    return replace(metre, grouping=grouping)
