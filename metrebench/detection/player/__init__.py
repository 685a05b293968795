"""The player: one HTML page that plays a piece over its bars and beats, and needs no other file or network.

`page` builds it, and ``templates/`` holds its own code.
"""

from metrebench.detection.player.page import PageText, comparison_page, editing_page

__all__ = ["PageText", "comparison_page", "editing_page"]
