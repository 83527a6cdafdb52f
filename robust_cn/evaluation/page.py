"""A self-contained HTML page of tables and plots, that reads well on a phone too."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

MOST_POINTS = 2000  # of one line
STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2733; background: #fff;
       max-width: 1200px; margin: 0 auto; padding: 16px; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: .3em 0 } h2 { font-size: 1.1em; margin: 1.2em 0 .3em }
main { display: grid; gap: 0 32px;
       grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)) }
section { min-width: 0 } section.wide { grid-column: 1 / -1 }
img { width: 100%; height: auto } p { color: #4d5b69; margin: .3em 0 }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 10px; border-bottom: 1px solid #dde3e9; text-align: right;
         overflow-wrap: normal }
td + td { white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
"""


def axes(x_label: str, y_label: str, height: float = 3.6) -> Any:
    plot = Figure(figsize=(5.4, height), constrained_layout=True).subplots()
    plot.set(xlabel=x_label, ylabel=y_label)
    plot.grid(alpha=0.25)
    plot.ticklabel_format(useOffset=False)
    return plot


def thinned(values: Any) -> Any:
    return values[:: len(values) // MOST_POINTS + 1]


def label(text: str) -> str:
    """Text from a log, which Matplotlib must show as it is."""
    shown = "".join(each if each.isprintable() else "?" for each in text[:40])
    return " " * shown.startswith("_") + shown.replace("$", r"\$")


def figure(title: str, caption: str, plot: Any) -> str:
    if plot.get_legend_handles_labels()[0]:
        plot.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, frameon=False, fontsize=9)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        plot.figure.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    content = f'<img alt="{escape(title)}" src="{source}"><p>{escape(caption)}</p>'
    return f"<section><h2>{escape(title)}</h2>{content}</section>"


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], wide: bool = False
) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = line("th", header) + "".join(line("td", row) for row in rows)
    content = f'<h2>{escape(title)}</h2><div class="scroll"><table>{body}</table></div>'
    return f'<section class="{"wide" * wide}">{content}</section>'


def write_page(path: Path, title: str, lead: str, sections: Iterable[str]) -> None:
    path.write_text(
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head><body>"
        f"<h1>{escape(title)}</h1><p>{escape(lead)}</p><main>{''.join(sections)}</main>"
        "</body></html>\n",
        encoding="utf-8",
        errors="replace",
    )
