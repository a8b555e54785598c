"""The one way that every codec is measured: real bytes, decoded alone, against 8-bit pixels."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.scorers import Scorer
from gictorch.io.picture import Picture, mean_squared_error, psnr


@dataclass(frozen=True)
class Measurement:
    size: int
    bpp: float
    mse: float
    encoding_time: float
    decoding_time: float
    scores: dict[str, float | None] = field(default_factory=dict)
    macs_per_pixel: float | None = None
    is_timed: bool = True  # if not, its encoding time is that of other pictures of its size

    @property
    def psnr(self) -> float:
        return psnr(self.mse)


def measure(
    contender: Contender,
    picture: Picture,
    setting: float,
    scorers: Mapping[str, Scorer] | None = None,
    *,
    data: bytes | None = None,
    with_macs: bool = False,
    keep: Callable[[Picture], None] | None = None,
) -> Measurement:
    """Times are true on a GPU too: bytes and pixels reach the host only when its work is done.

    `data` is the file, if it is made already. `keep` is given the decoded picture.
    """
    shape, started = picture.pixels.shape, time.perf_counter()
    data = data or contender.encode(picture, setting)
    encoded = time.perf_counter()
    decoded = contender.decode(data, shape, setting)
    finished = time.perf_counter()
    if keep:
        keep(decoded)
    pair = picture.rgb(), decoded.rgb()
    return Measurement(
        len(data),
        8 * len(data) / picture.area,
        mean_squared_error(*pair),
        encoded - started,
        finished - encoded,
        {key: scorer.score(*pair) for key, scorer in (scorers or {}).items()},
        contender.macs_per_pixel(data, shape, setting) if with_macs else None,
    )
