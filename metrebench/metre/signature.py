"""Time signatures: how they are written, how their bars are counted, and the classes that compare them.

`TimeSignature` is what is written at the head of a bar. `Metre` is the label of a track, which may be a bare
count of beats. The player's JavaScript follows the same rules, and tests/signatures.json holds both to them.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from metrebench.errors import InputError, unknown

SCHEMES = ("family", "signature", "exact", "duple_triple")
MAX_COUNT = 128
MAX_METRE_CHARACTERS = 600
DENOMINATORS = (1, 2, 4, 8, 16, 32, 64)

_OPENING_SIGNATURE = re.compile(r"\s*\(?([1-9]\d{0,2}(?:\+[1-9]\d{0,2})*)\)?\s*/\s*([1-9]\d?)\b")
_METRE = re.compile(r"\(?(\d{1,3}(?:\+\d{1,3})*)\)?(?:[.,]0+|/(\d{1,2}))?")
_DATE = re.compile(
    r"\d{1,2}[-./ ]+[^\W\d]{3,}\.?([-./ ]+\d{2,4})?|[^\W\d]{3,}\.?[-./ ]+\d{1,4}(,? \d{4})?"
    r"|\d{1,4}[-./]\d{1,2}[-./]\d{1,4}([ T].*)?|\d+月\d+日|[34]\d{4}"
)


@dataclass(frozen=True)
class TimeSignature:
    """A written signature. ``grouping`` divides the numerator, as in 2+2+3/8.

    >>> TimeSignature.parse("6/8").beat_lengths, str(TimeSignature(7, 8, (2, 2, 3)))
    ((3, 3), '2+2+3/8')
    """

    numerator: int
    denominator: int
    grouping: tuple[int, ...] | None = None

    @classmethod
    def parse(cls, text: str) -> TimeSignature:
        """The signature that a user typed, in any form that `parse_metre` reads. Raises InputError."""
        try:
            found = parse_metre(text).time_signature
        except InputError:
            found = None
        if found is None:
            raise InputError(f"'{text[:40]}' is not a time signature; write one such as 7/8 or 2+2+3/8")
        return found

    @classmethod
    def find(cls, text: str | None) -> TimeSignature | None:
        """The signature with which a detector's answer or a stored label begins, or None if it has none."""
        if not (match := _OPENING_SIGNATURE.match(text or "")):
            return None
        groups = tuple(map(int, match[1].split("+")))
        return cls(sum(groups), int(match[2]), groups if len(groups) > 1 else None)

    def __str__(self) -> str:
        return f"{grouping_text(self.grouping or [self.numerator])}/{self.denominator}"

    @property
    def fraction(self) -> str:
        """Without the grouping, as in ``7/8``."""
        return f"{self.numerator}/{self.denominator}"

    @property
    def is_compound(self) -> bool:
        """Whether people tap it in dotted beats, as they do 6/8 and 12/16.

        6/4 and 9/8 are each written for two different metres, so only a grouping can make them compound.
        """
        return set(self.grouping) == {3} if self.grouping else self.signature_class == "compound"

    @property
    def beats_per_bar(self) -> int:
        """The number of tapped beats: 2 in 6/8, and 7 in 7/8."""
        return self.numerator // 3 if self.is_compound else self.numerator

    @property
    def counts(self) -> tuple[int, ...]:
        """The usual ways to count a bar, tapped beats first: 6/8 in two or six, 9/8 in nine or three."""
        may_be_dotted = self.numerator > 3 and self.numerator % 3 == 0 and set(self.grouping or [3]) == {3}
        others = [self.numerator, *[self.numerator // 3] * may_be_dotted]
        return tuple(dict.fromkeys([self.beats_per_bar, *others]))

    @property
    def beat_lengths(self) -> tuple[int, ...]:
        """How many of the lower number's notes each tapped beat lasts."""
        return self.lengths(self.beats_per_bar)

    def lengths(self, beats_per_bar: int) -> tuple[int, ...]:
        """`beat_lengths` for a bar that is counted in so many beats. It is empty if that cannot be done."""
        if self.grouping and len(self.grouping) == beats_per_bar:
            return self.grouping
        return () if self.numerator % beats_per_bar else (self.numerator // beats_per_bar,) * beats_per_bar

    @property
    def family(self) -> int:
        return family(self.numerator)

    @property
    def signature_class(self) -> str | None:
        return signature_class(self.numerator, self.denominator)


@dataclass(frozen=True)
class Metre:
    """The ground truth of a track.

    Beats per bar, their subdivision and the written signature are separate facts: 6/8 tapped at the
    dotted crotchet is ``Metre(2, subdivision=3, signature=(6, 8))``, and an additive 9/8 is
    ``Metre(9, signature=(9, 8), grouping=(2, 2, 2, 3))``.
    """

    beats_per_bar: int
    subdivision: int | None = None
    signature: tuple[int, int] | None = None
    grouping: tuple[int, ...] | None = None

    @property
    def count(self) -> int:
        """The number that is scored: the written numerator, or else the beats per bar."""
        return self.signature[0] if self.signature else self.beats_per_bar

    @property
    def compound(self) -> bool:
        """Whether a stored run's ``stratum`` is compound. That label follows the textbooks and includes 6/4.

        It decides nothing about beats or classes, for which see `TimeSignature.is_compound`.
        """
        return self.signature is not None and (
            self.count in (6, 12, 24) or (self.count > 3 and self.subdivision == 3)
        )

    @property
    def time_signature(self) -> TimeSignature | None:
        return TimeSignature(*self.signature, self.grouping) if self.signature else None

    def __str__(self) -> str:
        return "{}/{}".format(*self.signature) if self.signature else str(self.beats_per_bar)


def grouping_text(grouping: Iterable[int]) -> str:
    """Such as ``2+2+3``."""
    return "+".join(map(str, grouping))


def family(count: int) -> int:
    """A count of beats without its factors of two.

    2, 4 and 8 give 4; 3, 6 and 12 give 3; 10 gives 5; and 9 stays 9.
    """
    odd = count // (count & -count)
    return 4 if odd == 1 else odd


def signature_class(upper: int, lower: int) -> str | None:
    """What a listener can hear of a signature: duple, triple, compound, or the odd number, such as "7".

    6/4 has no class, for it is written for both two threes and three twos.
    """
    kind = family(upper)
    if kind != 3:
        return "duple" if kind == 4 else str(kind)
    return "triple" if upper == 3 else "compound" if lower >= 8 else None


def fold(count: int, scheme: str = "family") -> int | None:
    """The class of a count under a scoring scheme, or None if the scheme has no class for it.

    Example::

        fold(6, "family"), fold(6, "exact"), fold(7, "duple_triple")  # 3, 6, None
    """
    if scheme == "exact":
        return count
    if scheme == "family":
        return family(count)
    if scheme == "duple_triple":
        return {4: 2, 3: 3, 9: 3}.get(family(count))
    raise unknown("scoring scheme", scheme, SCHEMES)


def written_metre(count: int, unit: int, grouping: tuple[int, ...] | None = None) -> Metre:
    """The metre of the time signature ``count``/``unit``, counted in its tapped beats."""
    written = TimeSignature(count, unit, grouping)
    return Metre(written.beats_per_bar, 3 if written.is_compound else None, (count, unit), grouping)


def is_dotted(metre: Metre) -> bool:
    """Whether it is tapped in dotted beats: a compound signature, or a 9/8 that is known to be counted so."""
    if (written := metre.time_signature) is None or metre.subdivision != 3:
        return False
    return written.is_compound or written.denominator >= 8


def _one_fraction(text: str) -> str:
    """A sum of signatures over one lower number: ``2/4+3/8`` is ``4+3/8``. Other text is left alone."""
    terms = re.findall(r"(\d{1,3}(?:\+\d{1,3})*)/(1|2|4|8|16|32|64)(?:\+|$)", text[:60])
    if len(terms) < 2 or "+".join(f"{upper}/{lower}" for upper, lower in terms) != text:
        return text
    unit = max(int(lower) for _, lower in terms)
    groups = (int(group) * unit // int(lower) for upper, lower in terms for group in upper.split("+"))
    return f"{'+'.join(map(str, groups))}/{unit}"


def parse_metre(text: str) -> Metre:
    """A metre from ``7``, ``7/8``, ``4|4``, ``2+2+3``, ``2+2+3/8``, ``2/4+3/8``, ``C`` or ``C|``.

    Raises InputError for anything else, and says so if it looks like the work of a spreadsheet.

    >>> parse_metre("2+2+3/8").grouping
    (2, 2, 3)
    """
    if len(text := text.strip()) > MAX_METRE_CHARACTERS:
        text = f"{text[:40]}…"
    plain = unicodedata.normalize("NFKC", text.replace("¾", "3/4")).replace("⁄", "/").strip()
    plain = plain.removeprefix("=").strip("'\"")  # the two ways to keep a spreadsheet from making a date
    plain = re.sub(r"(?<=\d)\s*\|\s*(?=\d)", "/", plain)
    compact = re.sub(r"\s*([+/()])\s*", r"\1", {"C": "4/4", "C|": "2/2"}.get(plain.upper(), plain))
    if match := _METRE.fullmatch(_one_fraction(compact)):
        groups = tuple(int(group) for group in match[1].split("+"))
        count, grouping = sum(groups), groups if len(groups) > 1 else None
        if min(groups) > 0 and count <= MAX_COUNT:
            if match[2] is None:
                return Metre(count, grouping=grouping)
            if int(match[2]) in DENOMINATORS:
                return written_metre(count, int(match[2]), grouping)
    if _DATE.fullmatch(plain):
        raise InputError(
            f"the metre '{text}' is a date, which is what a spreadsheet makes of 3/4; "
            "format the column as text and type the metres again"
        )
    if re.fullmatch(r"\d[.,]\d*[1-9]", plain):
        raise InputError(
            f"'{text}' is not a metre, but may be one that a spreadsheet divided, as 3/4 becomes 0.75; "
            "format the column as text and type the metres again"
        )
    raise InputError(f"'{text}' is not a metre; write beats per bar (7) or a signature (7/8 or 2+2+3/8)")
