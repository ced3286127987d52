"""What all figures share: colours, fonts and labels."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages

from ...des.metrics import TIERS, MetricInfo
from ..units import scale_for, unit_of

SIZE_IN = (6.4, 4.0)
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
"""Okabe and Ito's palette for colour-blind readers, with grey for its yellow."""
MARKERS = "osD^vPX*"
BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
    "fontsize": "small",
    "title_fontsize": "small",
}
"""Puts a legend where it cannot hide any data."""
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""IEEE and other publishers reject matplotlib's default, Type 3 fonts."""


@contextmanager
def house_style() -> Iterator[None]:
    """The look of the reports. It leaves the caller's own settings as they were."""
    fonts = _TRUETYPE | {"font.sans-serif": ["DejaVu Sans"], "grid.color": "0.9"}
    layout = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    settings: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper", 1.15) | fonts
    with mpl.rc_context(settings | layout):
        yield


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure. The figure saves with TrueType fonts."""
    if ax is None:
        import matplotlib.pyplot as plt

        # A notebook's first figure turns inline display on, which leaving the style would undo.
        figure = plt.figure(figsize=SIZE_IN, layout="constrained")
        with house_style():
            ax = figure.subplots()
    # matplotlib reads the font type only when it saves, and only from its global settings.
    whole = ax.figure.figure
    vars(whole)["savefig"] = partial(_save, whole)
    return ax


def _save(figure: Any, fname: Any, **options: Any) -> None:
    """`PdfPages` embeds its fonts when it closes, so its pages must keep the global font type."""
    with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
        type(figure).savefig(figure, fname, **options)


def group_colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each of these tiers or classes. The paper's two tiers always have theirs."""
    return dict(zip(dict.fromkeys([*TIERS, *names]), cycle(COLOURS)))


def colours(count: int) -> list[Any]:
    """Colours that can be told apart, also by colour-blind readers."""
    return COLOURS[:count] if count <= len(COLOURS) else sns.color_palette("viridis", count)


def literal(text: Any) -> str:
    """A user's text, so that matplotlib neither reads it as mathematics nor hides it."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def point_names(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Each row's varied values, for a legend."""
    return [
        literal(", ".join(map(str, row))) for row in zip(*(table[k] for k in keys), strict=True)
    ]


def legend_title(keys: Sequence[str]) -> str:
    return literal(",\n".join(keys))


def metric_axis(metric: MetricInfo, values: pd.Series) -> tuple[float, str]:
    """What to divide a metric's values by, and the label of the axis that then shows them."""
    scale, unit = scale_for(float(values.abs().max()), metric.unit)
    return scale, literal(f"{metric.label} ({unit})" if unit else metric.label)


def key_label(key: str) -> str:
    """A scenario key with the unit that its name ends in."""
    return literal(f"{key} ({unit})" if (unit := unit_of(key)) else key)


def in_direction(label: str, direction: str) -> str:
    """A label that starts with "Uplink" if it is of the uplink."""
    if direction == "downlink":
        return label
    return f"Uplink {label if label[:2].isupper() else label[0].lower() + label[1:]}"
