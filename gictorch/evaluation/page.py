"""A report as one self-contained page."""

import base64
from collections.abc import Iterator, Sequence
from html import escape

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.bd_rates import Change
from gictorch.evaluation.crops import Crop, crops_at_rate
from gictorch.evaluation.curves import BPP, DECODING, MS_SSIM, SSIMULACRA2, axis_of
from gictorch.evaluation.plots import cost_plot, rate_plot
from gictorch.evaluation.results import MACS, Results
from gictorch.evaluation.tables import COST_RATE, Table, change_tables, points_table, summary_table
from gictorch.io.export import image_file_bytes
from gictorch.io.picture import Picture
from gictorch.metrics.similarity import MISSING
from gictorch.version import __version__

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


def _table(table: Table) -> str:
    rows = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(table)], table)
    ]
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'


def _folded(title: str, table: Table) -> str:
    return f"<details><summary>{escape(title)}</summary>{_table(table)}</details>"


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
    named, parts = list(zip(results.files, results.names)), []
    for path, name in named[:: -(-len(named) // _CROP_IMAGES)]:
        picture, with_score = results.read(path), SSIMULACRA2 in results.scorers
        first, *crops = crops_at_rate(results.contenders, picture, bpp, with_score)
        figures = _figure(original := _crop_image(first), first.caption)
        figures += "".join(_figure(_slider(original, crop), crop.caption) for crop in crops)
        parts.append(
            f'<h3>{escape(name)} near {bpp:.2f} bpp</h3><div class="crops">{figures}</div>'
        )
    return "".join(parts)


def _record(results: Results, command: str) -> Iterator[str]:
    yield f"<h2>What ran</h2><p>gictorch {__version__}: <code>{escape(command)}</code></p><dl>"
    for contender in results.contenders:
        about = "; ".join(f"{key}: {value}" for key, value in contender.about.items() if value)
        yield f"<dt>{escape(contender.name)}</dt><dd>{escape(about)}</dd>"
    yield "</dl>"


def report_page(
    title: str,
    results: Results,
    comparison: Comparison,
    changes: Sequence[Change],
    command: str,
    psnr_plot: bytes,
) -> bytes:
    plots = {
        "PSNR against rate": psnr_plot,
        **{
            f"{axis_of(key).name} against rate": rate_plot(comparison, key)
            for key in results.scorers
        },
        "BD-rate against the decoder's operations": cost_plot(comparison, MACS),
        "BD-rate against decoding time": cost_plot(comparison, DECODING),
    }
    skipped, notice = ", ".join(path.name for path in results.skipped), results.swamping()
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>",
        f"<p>Means over {len(results.files)} images. A rate is the size of a real file, and PSNR "
        "is over its decoded 8-bit RGB. A negative BD-rate means smaller files. Times and "
        f"operations are at {COST_RATE} bpp. Dashed curves are published, not run here.</p>",
        f"<p>Skipped: {escape(skipped)}</p>" if skipped else "",
        "" if MS_SSIM in results.scorers else f"<p>{escape(MISSING)}, so it is left out.</p>",
        f"<p><strong>Take care:</strong> {escape(notice)}.</p>" if notice else "",
        _table(summary_table(comparison)),
        *(_folded(*each) for each in change_tables(changes, results.names)),
        '<h2>Curves</h2><div class="plots">',
        *(_figure(_image(png, caption), caption) for caption, png in plots.items() if png),
        "</div><h2>Crops</h2><p>The original is left of each slider, and the codec right.</p>",
        f"{_crops(results, comparison)}<h2>Operating points</h2>",
        *(_folded(curve.name, points_table(curve)) for curve in comparison.measured),
        *_record(results, command),
        "</html>",
    ]
    return "\n".join(parts).encode("utf-8", "replace")
