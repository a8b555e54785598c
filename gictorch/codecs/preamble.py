"""The bytes that open a tile's stream: its quantiser step and its colour transform."""

from typing import NamedTuple

from gictorch.rate.quality import STEP_BYTES, STEP_UNIT, read_step, write_step
from gictorch.transforms.colour import Colour


class Preamble(NamedTuple):
    step_code: int
    colour: Colour

    @property
    def step(self) -> float:
        return self.step_code / STEP_UNIT

    def to_bytes(self) -> bytes:
        return write_step(self.step_code) + self.colour.to_bytes()

    def layers(self, payload: bytes, ends: list[int]) -> list[bytes]:
        """The stream, cut at rising offsets into the payload. The last layer takes the rest."""
        starts = [0, *ends[:-1]]
        first, *rest = (payload[start:end] for start, end in zip(starts, [*ends[:-1], None]))
        return [self.to_bytes() + first, *rest]


def read_preamble(stream: bytes, channels: int, cut: bool = False) -> tuple[Preamble, bytes]:
    """The preamble and the rest. A stream cut inside its preamble shows a flat grey picture."""
    end = STEP_BYTES + Colour.byte_count(channels)
    if cut and len(stream) < end:
        return Preamble(STEP_UNIT, Colour((128,) * channels, (0, 0, 0, 1) * (channels > 1))), b""
    colour = Colour.from_bytes(stream[STEP_BYTES:end], channels)
    return Preamble(read_step(stream), colour), stream[end:]
