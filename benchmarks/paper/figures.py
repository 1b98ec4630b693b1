"""A study's summary as plots and as Markdown tables."""

from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from benchmarks.paper.scoring import METHODS
from benchmarks.paper.studies import Study

_STYLES = [
    ("#0072B2", "o", "-"),
    ("#E69F00", "s", "-"),
    ("#009E73", "^", "-"),
    ("#CC79A7", "", "--"),
]
TITLES = {
    "risk": "Out-of-sample risk (lower is better)",
    "disappointment": "Out-of-sample disappointment",
    "promised": "Promised risk",
}


def plot(study: Study, summary: pl.DataFrame, measure: str, file: Path) -> None:
    """One panel for each training size; risk comes with the middle 90% of the draws."""
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    panels = figure.subplots(1, len(study.sizes), sharey=True, squeeze=False)[0]
    for panel, size in zip(panels, study.sizes, strict=True):
        for name, (colour, marker, line) in zip(METHODS, _STYLES, strict=True):
            rows = summary.filter(T=size, method=name)
            radii = rows["radius"]
            panel.plot(radii, rows[measure], line, color=colour, marker=marker, ms=4, label=name)
            if measure == "risk":
                panel.fill_between(radii, rows["risk_5"], rows["risk_95"], color=colour, alpha=0.1)
        if measure == "risk":
            panel.axhline(study.true_minimum(), color="black", ls=":", label="True minimum")
        panel.set(xscale="log", xlabel="radius r", title=f"T = {size}")
        panel.grid(alpha=0.25)
    panels[0].set_ylabel(TITLES[measure])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(file, dpi=100)


def tables(study: Study, summary: pl.DataFrame) -> str:
    """The set-up, then each measure with a row for each size and method, a column a radius."""
    lines = [
        f"## {study.name}",
        "",
        f"{len(study.draws)} training sets; at most {study.max_brands} of {len(study.prices)} "
        f"brands; prices {study.prices.astype(int).tolist()}; weights "
        f"{study.weights.round(3).tolist()}; true minimum {study.true_minimum():.3f}.",
    ]
    radii = summary["radius"].unique(maintain_order=True)
    for measure, title in TITLES.items():
        digits = 2 if measure == "disappointment" else 3
        lines += ["", f"### {title}", "", _row("T", "method", *(f"{r:g}" for r in radii))]
        lines.append(_row(*["---"] * (2 + len(radii))))
        for (size, name), rows in summary.group_by("T", "method", maintain_order=True):
            lines.append(_row(size, name, *(f"{value:z.{digits}f}" for value in rows[measure])))
    return "\n".join(lines) + "\n"


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
