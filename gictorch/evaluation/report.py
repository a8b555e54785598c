"""The files of a report."""

from collections.abc import Sequence
from pathlib import Path

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.bd_rates import all_changes
from gictorch.evaluation.contenders.base import file_stem
from gictorch.evaluation.exports import bd_rates_csv, bd_rates_latex, images_csv
from gictorch.evaluation.page import report_page
from gictorch.evaluation.plots import paper_plot, rate_plot
from gictorch.evaluation.results import Results
from gictorch.version import __version__


def report_names(codecs: Sequence[str]) -> list[str]:
    shared = "images.csv", "bd_rates.csv", "bd_rates.tex", "rd.png", "rd.pdf", "report.html"
    return [*(f"{file_stem(name)}.json" for name in codecs), *shared]


def report_files(
    dataset: str, results: Results, comparison: Comparison, command: str
) -> dict[str, bytes]:
    dataset, changes = Path(dataset).resolve().name, all_changes(results, comparison)
    made_by = {"version": __version__, "command": command}
    plot = rate_plot(comparison) or b""
    contents = [
        *(
            curve.to_json(f"Real files on {dataset}", made_by | contender.about)
            for curve, contender in zip(comparison.measured, results.contenders)
        ),
        images_csv(results),
        bd_rates_csv(changes, results.names),
        bd_rates_latex(changes, results.names),
        plot,
        paper_plot(comparison),
        report_page(f"Codecs on {dataset}", results, comparison, changes, command, plot),
    ]
    return dict(zip(report_names([curve.name for curve in comparison.measured]), contents))
