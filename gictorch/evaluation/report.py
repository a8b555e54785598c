"""The files of a report: JSON for each codec, a CSV of every measurement, a plot and a page."""

import base64
import csv
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from gictorch.errors import keep_quiet
from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.crops import Crop, crops_at_rate
from gictorch.evaluation.curves import BPP, DECODING, MS_SSIM, SSIMULACRA2
from gictorch.evaluation.plots import cost_plot, rate_plot
from gictorch.evaluation.sweep import MACS, Results
from gictorch.evaluation.tables import COST_RATE, Table, points_table, summary_table
from gictorch.io.export import image_file_bytes
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.metrics.similarity import MISSING

_CROP_IMAGES = 2
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; margin: auto; max-width: 72rem; padding: 1rem;
       color: #1c2420; background: #fff; overflow-wrap: anywhere }
img { width: 100%; display: block }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #d5ddd8 }
th:first-child, td:first-child { text-align: left }
.plots, .crops { display: grid; gap: .8rem }
.plots { grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
.crops { grid-template-columns: repeat(auto-fill, minmax(min(16rem, 46%), 1fr)) }
.crops img { image-rendering: pixelated }
.wipe { position: relative }
.wipe div { position: absolute; inset: 0; clip-path: inset(0 calc(100% - var(--at)) 0 0) }
.wipe::after { content: ""; position: absolute; inset: 0 auto 0 var(--at); width: 1px;
               background: #fff8 }
input { width: 100%; margin: .3rem 0 0; accent-color: #2a7a4b }
figure { margin: 0 } figcaption { font-size: .85rem } summary { cursor: pointer }
"""


def report_names(codecs: Sequence[str]) -> list[str]:
    return [*(f"{name}.json" for name in codecs), "images.csv", "rd.png", "report.html"]


def _as_spreadsheet_text(text: str) -> str:
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _csv(results: Results) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out)
    measures: tuple[str, ...] = ("size", "bpp", "psnr", "ms_ssim", "encoding_time", "decoding_time")
    measures += ("ssimulacra2",) * results.with_ssimulacra2
    writer.writerow(["codec", "quality", "image", "bytes", *measures[1:]])
    names = [_as_spreadsheet_text(name) for name in results.short_names()]
    for (codec, setting), measurements in results.points.items():
        for name, measurement in zip(names, measurements):
            cells = {key: getattr(measurement, key) for key in measures}
            cells |= {} if measurement.is_timed else {"encoding_time": None}
            writer.writerow([codec, setting, name, *cells.values()])
    return out.getvalue().encode("utf-8", "replace")


def _table(table: Table) -> str:
    rows = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(table)], table)
    ]
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'


def _image(png: bytes, caption: str) -> str:
    source = base64.b64encode(png).decode()
    return f'<img alt="{escape(caption)}" src="data:image/png;base64,{source}">'


def _figure(content: str, caption: str) -> str:
    return f"<figure>{content}<figcaption>{escape(caption)}</figcaption></figure>"


def _crop_image(crop: Crop) -> str:
    return _image(image_file_bytes(Picture(crop.pixels).to_pillow(), ".png"), crop.caption)


def _slider(original: str, crop: Crop) -> str:
    """The original shows to the left of the handle."""
    label = escape(f"how much of the original covers {crop.caption}")
    move = "this.previousSibling.style.setProperty('--at', this.value + '%')"
    return (
        f'<div class="wipe" style="--at: 50%">{_crop_image(crop)}<div>{original}</div></div>'
        f'<input type="range" autocomplete="off" aria-label="{label}" oninput="{move}">'
    )


def _crops(results: Results, comparison: Comparison) -> str:
    # The lowest rate that every codec reaches, if that is above the rate at which faults show.
    bpp = max(0.25, *(min(curve.results[BPP]) for curve in comparison.measured))
    named, parts = list(zip(results.files, results.short_names())), []
    for path, name in named[:: -(-len(named) // _CROP_IMAGES)]:
        picture = Picture(read_picture(path, notify=keep_quiet).pixels)
        first, *crops = crops_at_rate(results.contenders, picture, bpp, results.with_ssimulacra2)
        figures = _figure(original := _crop_image(first), first.caption)
        figures += "".join(_figure(_slider(original, crop), crop.caption) for crop in crops)
        parts.append(
            f'<h3>{escape(name)} near {bpp:.2f} bpp</h3><div class="crops">{figures}</div>'
        )
    return "".join(parts)


def _page(title: str, results: Results, comparison: Comparison, psnr_plot: bytes) -> bytes:
    plots = {
        "PSNR against rate": psnr_plot,
        "MS-SSIM against rate": rate_plot(comparison, MS_SSIM),
        "SSIMULACRA2 against rate": rate_plot(comparison, SSIMULACRA2),
        "BD-rate against the decoder's operations": cost_plot(comparison, MACS),
        "BD-rate against decoding time": cost_plot(comparison, DECODING),
    }
    skipped = ", ".join(path.name for path in results.skipped)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        f"<p>Means over {len(results.files)} images. A rate is the size of a real file, and PSNR "
        "is over its decoded 8-bit RGB. A negative BD-rate means smaller files. Times and "
        f"operations are at {COST_RATE} bpp. Dashed curves are published, not run here.</p>",
        f"<p>Skipped: {escape(skipped)}</p>" if skipped else "",
        "" if results.with_ms_ssim else f"<p>{escape(MISSING)}, so it is left out.</p>",
        _table(summary_table(comparison)),
        '<h2>Curves</h2><div class="plots">',
        *(_figure(_image(png, caption), caption) for caption, png in plots.items() if png),
        "</div><h2>Crops</h2><p>The original is left of each slider, and the codec right.</p>",
        f"{_crops(results, comparison)}<h2>Operating points</h2>",
        *(
            f"<details><summary>{escape(c.name)}</summary>{_table(points_table(c))}</details>"
            for c in comparison.measured
        ),
        "</html>",
    ]
    return "\n".join(parts).encode("utf-8", "replace")


def report_files(dataset: str, results: Results, comparison: Comparison) -> dict[str, bytes]:
    dataset = Path(dataset).resolve().name
    plot = rate_plot(comparison) or b""
    contents = [
        *(curve.to_json(f"Real files on {dataset}") for curve in comparison.measured),
        _csv(results),
        plot,
        _page(f"Codecs on {dataset}", results, comparison, plot),
    ]
    return dict(zip(report_names([curve.name for curve in comparison.measured]), contents))
