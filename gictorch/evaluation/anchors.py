"""Published curves, and the choice of the curve that BD-rates are measured against."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gictorch.errors import GicError, GicWarning, OptionError
from gictorch.evaluation.curves import PSNR, BdRate, Curve, bd_rate, read_curve
from gictorch.evaluation.datasets import data_roots, download

RESULTS_URL = "https://raw.githubusercontent.com/InterDigitalInc/CompressAI/master/results/image/"
_KODAK_CURVES = {  # name: its file among CompressAI's results
    "BPG": "bpg_444_x265_ycbcr",
    "VTM": "vtm",
    "WebP": "webp",
    "JPEG": "jpeg",
    "JPEG2000": "jpeg2000",
    "AV1": "av1",
    "HM": "hm",
    "ELIC": "paper-elic2022_mse",
    "bmshj2018-factorized": "compressai-bmshj2018-factorized_mse_cpu",
    "bmshj2018-hyperprior": "compressai-bmshj2018-hyperprior_mse_cpu",
    "mbt2018-mean": "compressai-mbt2018-mean_mse_cpu",
    "mbt2018": "compressai-mbt2018_mse_cpu",
    "cheng2020-anchor": "compressai-cheng2020-anchor_mse_cpu",
}
_BUNDLED = {"Cool-chic 5.0": "cool-chic-5.0", "HPCM-Large": "hpcm-large"}  # in published/
_SHOWN = ("BPG", "VTM", "WebP", "JPEG")
_PREFIX = "published:"


@dataclass(frozen=True)
class Comparison:
    measured: list[Curve]
    published: list[Curve]
    anchor_label: str
    keys: Sequence[str] = (PSNR,)  # the measures that get a BD-rate

    @property
    def curves(self) -> list[Curve]:
        return self.measured + self.published

    @property
    def anchor(self) -> Curve:
        return next(curve for curve in self.curves if curve.label == self.anchor_label)

    def bd_rate(self, curve: Curve, key: str = PSNR) -> BdRate | None:
        return bd_rate(curve, self.anchor, key)


def kodak_curve(name: str) -> Curve:
    if name in _BUNDLED:
        return read_curve(Path(__file__).with_name("published") / f"{_BUNDLED[name]}.json")
    file = f"kodak/{_KODAK_CURVES[name]}.json"
    paths = [root / "anchors" / file for root in data_roots()]
    if not (found := [path for path in paths if path.is_file()]):
        download(RESULTS_URL + file, paths[-1], lambda data: b'"results"' in data)
    return read_curve((found or paths[-1:])[0], name)


def _asked_for(text: str, on_kodak: bool) -> Curve:
    if text.lower().endswith(".json"):
        path = Path(text)
        if path.resolve().parent.name == "kodak" and not on_kodak:
            raise OptionError(f"{path} is a curve for Kodak, and this data set is not Kodak")
        return read_curve(path)
    known = {name.lower(): name for name in _KODAK_CURVES} | {v: k for k, v in _BUNDLED.items()}
    if (name := known.get(text.lower().removeprefix(_PREFIX))) is None:
        raise OptionError(
            f"unknown anchor '{text}': give a codec in --codec, a JSON file, or {', '.join(known)}"
        )
    if not on_kodak:
        raise OptionError(f"the published {name} curve is for Kodak, and this data set is not")
    return kodak_curve(name)


def published_curves(
    anchors: Sequence[str], measured: Sequence[str], on_kodak: bool, psnr_only: bool = True
) -> tuple[list[Curve], str]:
    """The curves to show beside the measured ones, and the label of the BD-rates' anchor.

    That is the first of `anchors`, or else published BPG on Kodak, or else the last codec.
    BPG is passed over unless PSNR is the only measure, since it was not published in all.
    """
    curves = [_asked_for(text, on_kodak) for text in anchors if text not in measured]
    try:
        for name in _SHOWN * on_kodak:
            if not any(curve.name.lower().startswith(name.lower()) for curve in curves):
                curves.append(kodak_curve(name))
    except GicError as cause:
        warnings.warn(f"going on without published curves: {cause}", GicWarning, stacklevel=2)
    if anchors and anchors[0] in measured:
        return curves, anchors[0]
    return curves, curves[0].label if curves and (anchors or psnr_only) else measured[-1]
