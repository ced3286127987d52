"""A page of sections, and the files of its figures."""

import base64
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from warnings import catch_warnings, filterwarnings, warn, warn_explicit

import jinja2
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots.style import SIZE_IN, house_style
from ..results.files import write_bytes, write_csv

_DPI = 170
_MISSING_GLYPH = r"Glyph (\d+) .*missing from"


@dataclass(frozen=True)
class Plot:
    name: str
    """Of its files."""
    title: str
    caption: str
    draw: Callable[[Axes], pd.DataFrame]
    """Gives the data that it drew."""
    size_in: tuple[float, float] = SIZE_IN


@dataclass
class PageSection:
    """Its parts appear in this order. All text is shown as text."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    footnotes: Sequence[str] = field(default=(), kw_only=True)
    plots: Sequence[Plot] = ()
    folded: dict[str, pd.DataFrame | str] = field(default_factory=dict)
    """Tables and listings that open on request."""


def save_plot(plot: Plot, stem: Path) -> bytes:
    """Write a figure as PDF, PNG and CSV. Gives the PNG."""
    files = {"pdf": io.BytesIO(), "png": io.BytesIO()}
    with house_style():
        figure = Figure(figsize=plot.size_in, dpi=_DPI, layout="constrained")
        data = plot.draw(figure.subplots())
        figure.draw_without_rendering()
        figure.set_layout_engine(None)  # Lay it out once, and not again for each format.
        used = figure.get_tightbbox().padded(0.05)
        for kind, file in files.items():
            figure.savefig(file, format=kind, bbox_inches=used)
    for kind, file in files.items():
        write_bytes(stem.with_name(f"{stem.name}.{kind}"), file.getvalue())
    write_csv(stem.with_name(f"{stem.name}.csv"), data)
    return files["png"].getvalue()


def write_page(
    folder: Path,
    title: str,
    lead: str,
    sections: Sequence[PageSection],
    warnings: Sequence[str] = (),
) -> Path:
    """Write report.html and figures/ in a folder. Gives the page's path."""
    with _one_warning_of_the_font():
        images = {
            plot.name: base64.b64encode(save_plot(plot, folder / "figures" / plot.name)).decode()
            for section in sections
            for plot in section.plots
        }
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(
        title=title, lead=lead, warnings=warnings, sections=sections, images=images
    )
    write_bytes(folder / "report.html", page.encode())
    return folder / "report.html"


@contextmanager
def _one_warning_of_the_font() -> Iterator[None]:
    """matplotlib warns of each missing character, each time that it measures or draws it."""
    with catch_warnings(record=True) as heard:
        filterwarnings("always", _MISSING_GLYPH)
        yield
    missing = ""
    for one in heard:
        if found := re.match(_MISSING_GLYPH, str(one.message)):
            missing += chr(int(found[1]))
        else:
            warn_explicit(one.message, one.category, one.filename, one.lineno)
    if missing:
        warn(
            f"the figures' font has no {''.join(dict.fromkeys(missing))[:20]}, so their labels "
            "show boxes there: use other names, or read the tables and the figures' CSV files",
            stacklevel=4,
        )
