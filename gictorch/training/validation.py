"""The training loss, measured on real files of the validation crops."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import torch

from gictorch.codecs.base_model import CodecModel
from gictorch.evaluation.contenders import Contender, Embedded, Own
from gictorch.evaluation.curves import MS_SSIM, SSIMULACRA2, Curve, bd_rate
from gictorch.evaluation.measure import Measurement, measure
from gictorch.evaluation.scorers import PLAIN, Scorer, key_of, levels_of
from gictorch.io.picture import Picture, psnr
from gictorch.rate.quality import nominal_bpp, nominal_quality
from gictorch.training.distortions import MSE_PER_MS_SSIM, UsersLoss, mse_of_score
from gictorch.training.objective import tempered

Points = list[tuple[float, float]]  # bpp and PSNR, at each quality
_USERS = "loss"
_EMBEDDED_PARTS = {"embedded": 1, "cut to a half": 2, "cut to a quarter": 4}


@dataclass(frozen=True)
class Score:
    cost: float
    points: dict[str, Points]  # by kind of file


def _kinds(contender: Contender) -> Iterator[tuple[str, Contender, int]]:
    """Each kind of file that the codec makes, and how many times smaller it is for being cut."""
    yield "files", contender, 1
    if isinstance(contender, Own) and "rate_control" in contender.codec.settings:
        wholes: dict = {}
        for name, parts in _EMBEDDED_PARTS.items():
            yield name, Embedded(contender.codec, parts, wholes), parts


def file_cost(model: CodecModel, result: Measurement, quality: float) -> float:
    distortion = result.mse if (own := result.scores.get(_USERS)) is None else own
    if (similarity := result.scores.get(MS_SSIM)) is not None:
        distortion = MSE_PER_MS_SSIM * (1 - similarity)
    if (score := result.scores.get(SSIMULACRA2)) is not None:
        distortion = mse_of_score(score)
    return tempered(
        (result.bpp + model.distortion_weight(quality) * distortion) / nominal_bpp(quality)
    )


def scorers_for(loss: str | UsersLoss, device: torch.device) -> dict[str, Scorer]:
    """What `file_cost` needs beside the squared error."""
    if isinstance(loss, str):
        return {} if loss == "mse" else {key_of(loss): PLAIN[key_of(loss)]}

    @torch.no_grad()
    def score(original: np.ndarray, decoded: np.ndarray) -> float:
        return float(loss(*(levels_of(pixels, str(device)) for pixels in (original, decoded))))

    return {_USERS: Scorer(score)}


def score_files(
    model: CodecModel,
    contender: Contender,
    crops: Sequence[np.ndarray],
    qualities: Sequence[float],
    scorers: Mapping[str, Scorer],
) -> Score:
    """The loss of `batch_loss`, from encoding the crops to bytes and decoding those.

    A cut file is judged at the quality whose rate it has.
    """
    costs, points, pictures = [], dict[str, Points](), [Picture(crop) for crop in crops]
    for name, kind, parts in _kinds(contender):
        for quality in qualities:
            results = [measure(kind, picture, quality, scorers) for picture in pictures]
            judged_at = nominal_quality(nominal_bpp(quality) / parts) if parts > 1 else quality
            costs += [file_cost(model, result, judged_at) for result in results]
            bpp, mse = fmean(r.bpp for r in results), fmean(r.mse for r in results)
            points.setdefault(name, []).append((bpp, psnr(mse)))
    return Score(fmean(costs), points)


def _point(bpp: float, decibels: float) -> str:
    return f"{bpp:.3f} bpp at {decibels:.2f} dB"


def summary(points: dict[str, Points]) -> str:
    lines = {name: ", ".join(f"{_point(*p)} PSNR" for p in own) for name, own in points.items()}
    return "\n".join([lines.pop("files"), *(f"  {name}: {line}" for name, line in lines.items())])


def side_by_side(label: str, before: dict[str, Points], after: dict[str, Points]) -> Iterator[str]:
    """The lines of a table of two scores, with the change in size at equal PSNR."""
    yield f"{'':18}{label:25}refined"
    for name in before:
        for number, pair in enumerate(zip(before[name], after[name])):
            yield f"{'' if number else name:18}{_point(*pair[0]):25}{_point(*pair[1])}"
        refined, first = (
            Curve(name, dict(zip(("bpp", "psnr-rgb"), map(list, zip(*p[name])))))
            for p in (after, before)
        )
        if (change := bd_rate(refined, first)) is not None:
            yield f"{'':43}{change.percent:+.1f}% in size at equal PSNR"
