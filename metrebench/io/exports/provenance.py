"""Where the bar lines of an export come from. Every format that has room for this says so."""

from dataclasses import dataclass

from metrebench.version import __version__

MODEL_LABELLED = "model-labelled"


def maker(detector: str) -> str:
    """How an output names the program and the detector that made it."""
    return f"metrebench {__version__}, {detector}"


@dataclass(frozen=True)
class Provenance:
    """Who placed the beats.

    Attributes:
        maker: the program and detector that found them, or the file that they were read from.
        labels: how they were obtained: `MODEL_LABELLED`, or a phrase such as "from the score".
        caveat: a phrase that every export must carry, if the bar lines are not the named detector's own.
    """

    maker: str = "metrebench"
    labels: str = MODEL_LABELLED
    caveat: str = ""

    @property
    def credit(self) -> str:
        """The maker, with any caveat."""
        return ", ".join(filter(None, [self.maker, self.caveat]))
