"""Follow the metre of a stream. `listener` takes the sound, and `smoothing` steadies the answer."""

from metrebench.detection.live.listener import Listener, Reading

__all__ = ["Listener", "Reading"]
