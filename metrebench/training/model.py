"""The two networks of `fusion`, as PyTorch modules. This is the only place where their layers are defined.

`FrameNetwork` is a temporal convolutional network that finds beats. `BarNetwork` works on the beats of one
candidate beat sequence, and keeps a hidden state for every bar length at every beat. All bar lengths share
its weights, so what it learns from bars of four beats also serves for bars of thirteen.

`export` turns them into the ONNX files that the detector runs. The detector supplies their inputs by the
names of the arguments of ``forward``, so any layer can be changed here without a change there.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from metrebench.detectors.fusion.bar_features import N_COMB, N_CONTEXTS, N_HARMONY, N_LOCAL, N_PROFILE
from metrebench.detectors.fusion.bar_types import BAR_LENGTHS, CLASSES, OUTPUT_LENGTH, OUTPUT_POSITION
from metrebench.detectors.fusion.features import N_PATCHES, N_PITCH_CHANNELS, N_TONAL, PATCH_SIZE
from metrebench.detectors.fusion.inference import FIRST_CLASS
from metrebench.detectors.fusion.spectrograms import N_PITCHES
from metrebench.training.config import Architecture

N_LENGTHS = len(BAR_LENGTHS)
N_ACTIVATIONS = 3  # beat, downbeat and tatum
PITCH_KERNEL = (7, 3)  # steps and semitones: long enough for a bowed attack, and wide enough for vibrato
PITCH_POOL = 6  # semitones
RESTING_LOGIT = -2.0  # the first bias of the activations, since few frames hold a beat
POSITION_GAIN, LENGTH_GAIN = 2, 3  # fixed factors that bring logits and probabilities to the size of the rest
SUMMARY_BEATS = 12  # the time constant over which neighbouring beats inform a beat's class


def normalised(x: Tensor, channels: int) -> Tensor:
    """Layer normalisation without weights of its own, since a linear layer always follows."""
    return functional.layer_norm(x, (channels,))


class ResidualBlock(nn.Module):
    """A dilated convolution with three taps and a pointwise one, added to their input."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.width, self.dilation = width, dilation
        self.taps = nn.Linear(3 * width, width)  # a matrix, as the Muon optimiser requires
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, x: Tensor, mask: Tensor | None) -> Tensor:
        now = normalised(x, self.width)
        now = now if mask is None else now * mask
        padded, reach = functional.pad(now, (0, 0, self.dilation, self.dilation)), 2 * self.dilation
        taps = torch.cat([padded[:, :-reach], now, padded[:, reach:]], -1)
        return x + self.out(self.taps(taps).relu())


class TemporalConvolutions(nn.Module):
    """Residual blocks over (batch, time, width). A 0 in the (batch, time) ``mask`` marks padding."""

    def __init__(self, width: int, dilations: list[int]) -> None:
        super().__init__()
        self.width = width
        self.blocks = nn.ModuleList(ResidualBlock(width, dilation) for dilation in dilations)

    def forward(self, x: Tensor, mask: Tensor | None) -> Tensor:
        mask = None if mask is None else mask[..., None].to(x.dtype)
        for block in self.blocks:
            x = block(x, mask)
        return normalised(x, self.width)


class PitchEncoder(nn.Module):
    """Learned note onsets: one small convolution at every semitone, pooled over each half octave."""

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.convolution = nn.Conv2d(
            N_PITCH_CHANNELS, channels, PITCH_KERNEL, padding=(PITCH_KERNEL[0] // 2, 1)
        )
        self.out = nn.Linear(channels * N_PITCHES // PITCH_POOL, width, bias=False)

    def forward(self, pitch_map: Tensor) -> Tensor:
        found = functional.max_pool2d(self.convolution(pitch_map.permute(0, 3, 1, 2)), (1, PITCH_POOL))
        return self.out(found.relu().permute(0, 2, 3, 1).flatten(2))


class FrameNetwork(nn.Module):
    """From `features.FrameFeatures` to an embedding of each step, and each frame's activations."""

    def __init__(self, size: Architecture) -> None:
        super().__init__()
        self.patch = nn.Linear(PATCH_SIZE, size.patch_width)
        self.embed = nn.Linear(N_PATCHES * size.patch_width + N_TONAL, size.frame_width)
        self.pitch = PitchEncoder(size.pitch_width, size.frame_width) if size.pitch_width else None
        self.convolutions = TemporalConvolutions(size.frame_width, size.frame_dilations)
        self.head = nn.Linear(size.frame_width, 2 * N_ACTIVATIONS)  # a step has two frames
        nn.init.constant_(self.head.bias, RESTING_LOGIT)

    def forward(
        self, patches: Tensor, tonal: Tensor, pitch_map: Tensor, mask: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Returns (batch, steps, width) embeddings and (batch, frames, 3) logits."""
        spectral = self.patch(patches).relu().flatten(2)
        x = self.embed(torch.cat([spectral, tonal.to(spectral.dtype)], -1))
        if self.pitch is not None:
            x = x + self.pitch(pitch_map)
        embeddings = self.convolutions(x, mask)
        return embeddings, self.head(embeddings).reshape(embeddings.shape[0], -1, N_ACTIVATIONS)


class BarLayer(nn.Module):
    """Updates the (batch, lengths, beats, width) state from other beats, and from the other bar lengths."""

    def __init__(self, size: Architecture) -> None:
        super().__init__()
        self.width = size.bar_width
        self.message = nn.Linear(size.bar_width, size.message_width, bias=False)
        self.from_context = nn.Linear(N_CONTEXTS * size.message_width, size.bar_hidden, bias=False)
        self.from_self = nn.Linear(size.bar_width, size.bar_hidden, bias=False)
        self.from_other_lengths = nn.Linear(size.bar_width, size.bar_hidden, bias=False)
        self.from_window = nn.Linear(2 * size.bar_width, size.bar_hidden, bias=False)
        self.rival_lengths = nn.Parameter(torch.randn(N_LENGTHS, N_LENGTHS) / N_LENGTHS)
        self.length_bias = nn.Parameter(torch.zeros(N_LENGTHS, size.bar_hidden))
        self.out = nn.Linear(size.bar_hidden, size.bar_width, bias=False)

    def forward(self, x: Tensor, context: Tensor, mask: Tensor) -> Tensor:
        batch, _, beats, _ = x.shape
        own = normalised(x, self.width) * mask
        # The whole batch shares `context`, so the batch is folded into the columns of one matrix product.
        messages = self.message(own).permute(1, 2, 0, 3).flatten(2)
        summed = (context @ messages).reshape(N_LENGTHS, beats, N_CONTEXTS, batch, -1)
        window = own.sum(2) / mask.sum(2)
        of_window = self.from_window(torch.cat([window, self.rival_lengths @ window], -1))
        hidden = (
            self.from_context(summed.permute(3, 0, 1, 2, 4).flatten(3))
            + self.from_self(own)
            + self.from_other_lengths(own.mean(1, keepdim=True))
            + (of_window + self.length_bias.to(x.dtype))[:, :, None]
        )
        return x + self.out(hidden.relu())


class BarNetwork(nn.Module):
    """From `bar_features.BarFeatures` and the frame network's embeddings to the outputs for each beat."""

    def __init__(self, size: Architecture) -> None:
        super().__init__()
        self.width = size.bar_width
        self.harmony = nn.Linear(N_HARMONY, size.harmony_width)
        self.embed = nn.Linear(2 * size.frame_width + N_LOCAL + size.harmony_width, size.beat_width)
        self.convolutions = TemporalConvolutions(size.beat_width, size.beat_dilations)
        self.from_beats = nn.Linear(size.beat_width, size.bar_width, bias=False)
        self.from_combs = nn.Linear(N_COMB, size.bar_width, bias=False)
        self.from_profile = nn.Linear(N_PROFILE, size.bar_width, bias=False)
        self.length_bias = nn.Parameter(torch.zeros(N_LENGTHS, size.bar_width))
        self.layers = nn.ModuleList(BarLayer(size) for _ in range(size.bar_layers))
        summary_width = size.beat_width + size.bar_width + N_LENGTHS + 1
        self.summarise = nn.Linear(2 * summary_width, size.beat_width)
        self.bar_line_head = nn.Linear(size.bar_width, 2)  # a bar of this length opens here, or closes here
        self.no_bar_head = nn.Linear(size.beat_width + size.bar_width, 1)
        self.group_head = nn.Linear(size.bar_width, int(BAR_LENGTHS[-1]))
        self.metre_head = nn.Linear(size.beat_width, FIRST_CLASS + len(CLASSES))

    def forward(
        self,
        embeddings: Tensor,
        pooling: Tensor,
        local: Tensor,
        harmony: Tensor,
        combs: Tensor,
        profile: Tensor,
        context: Tensor,
        mask: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Returns the ``positions``, ``logits`` and ``group_starts`` that `inference.Candidate` describes.

        The last has the shape (batch, lengths, beats, positions). ``context`` is
        `bar_features.context_weights`, and a 0 in the (batch, beats) ``mask`` marks the padding of a batch.
        """
        batch, beats, _ = local.shape
        pooled = (pooling.flatten(1, 2) @ embeddings).reshape(batch, beats, -1)
        in_best_key = self.harmony(harmony).amax(2)
        x = self.embed(torch.cat([pooled, local.to(pooled.dtype), in_best_key], -1))
        of_beats = self.convolutions(x, mask)

        mask = (torch.ones_like(local[..., 0]) if mask is None else mask).float()
        of_lengths = self.from_profile(profile) + self.length_bias.to(x.dtype)
        x = self.from_combs(combs) + self.from_beats(of_beats)[:, None] + of_lengths[:, :, None]
        for layer in self.layers:
            x = layer(x, context, mask[:, None, :, None].to(x.dtype))
        of_bars = normalised(x, self.width)

        positions = self._positions(of_beats, of_bars, mask)
        return positions, self._metre_logits(of_beats, of_bars, positions, mask), self.group_head(of_bars)

    def _positions(self, of_beats: Tensor, of_bars: Tensor, mask: Tensor) -> Tensor:
        """A bar length and position scores the sum of the logits of that bar's opening and closing lines."""
        batch, beats = mask.shape
        count = mask.sum(1).long()[:, None, None]
        index = torch.as_tensor(OUTPUT_LENGTH, device=mask.device)
        length = torch.as_tensor(BAR_LENGTHS[OUTPUT_LENGTH], device=mask.device)
        position = torch.as_tensor(OUTPUT_POSITION, device=mask.device)
        opening = (torch.arange(beats, device=mask.device)[:, None] - position)[None]
        logits, scores = self.bar_line_head(of_bars).float().flatten(1), []
        for side, line in enumerate((opening, opening + length)):
            # A bar line outside the window is replaced by the one a bar further in.
            line = line + length * (line < 0).long() - length * (line >= count).long()
            line = torch.minimum(line.clamp(min=0), count - 1)
            scores.append(logits.gather(1, (2 * (index * beats + line) + side).flatten(1)))
        no_bar = self.no_bar_head(torch.cat([of_beats, of_bars.mean(1)], -1)).float()
        in_bars = (scores[0] + scores[1]).reshape(batch, beats, -1)
        return (POSITION_GAIN * torch.cat([in_bars, no_bar], -1)).log_softmax(-1)

    def _metre_logits(self, of_beats: Tensor, of_bars: Tensor, positions: Tensor, mask: Tensor) -> Tensor:
        """Each beat is summarised under its likely bar lengths, and then classified with its neighbours."""
        lengths = torch.as_tensor([*OUTPUT_LENGTH, N_LENGTHS], device=mask.device)
        is_of_length = lengths[:, None] == torch.arange(N_LENGTHS + 1, device=mask.device)
        chances = positions.exp() @ is_of_length.float()
        expected = (of_bars * chances[..., :-1].transpose(1, 2)[..., None]).sum(1)
        summary = torch.cat([of_beats, expected, LENGTH_GAIN * chances], -1)
        beat = torch.arange(mask.shape[1], device=mask.device).float()
        nearness = torch.exp(-(beat[:, None] - beat).abs() / SUMMARY_BEATS) * mask[:, None]
        nearby = nearness / nearness.sum(-1, keepdim=True) @ summary
        return self.metre_head(self.summarise(torch.cat([summary, nearby], -1)).relu()).float()


class FusionNetworks(nn.Module):
    """Both networks, which are trained together.

    >>> networks = FusionNetworks(Architecture(frame_width=32))
    >>> networks.frames.head.in_features
    32
    """

    def __init__(self, size: Architecture) -> None:
        super().__init__()
        self.size = size
        self.frames, self.bars = FrameNetwork(size), BarNetwork(size)
