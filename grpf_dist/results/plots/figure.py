"""What every picture has: its axes, a title and a legend."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

FIGURE_INCHES = (6.4, 5.2)
# Whatever is in doubt has this colour, and nothing else has.
DOUBT_COLOR = "darkred"
# The cross of a pole needs more area than the dot of a root to look as large.
CROSS_ENLARGEMENT = 1.6
# In points: room for the power of ten that stands over the vertical axis.
TITLE_PAD = 18
LEGEND_COLUMNS = 4
# From the foot of the axes to the legend, in font sizes: room for the ticks and a line of label.
LEGEND_DROP = 4.2
LABEL_LINE = 1.4


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure of pyplot's."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=FIGURE_INCHES, layout="compressed").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be a matplotlib Axes, not {ax!r}; to write a file, "
            "call .figure.savefig(name) on the Axes that is returned"
        )
    return ax


def offscreen_axes() -> Axes:
    """The axes of a figure that is only to be saved, so that no display is looked for."""
    return Figure(figsize=FIGURE_INCHES, layout="compressed").add_subplot()


def title(ax: Axes, headline: str, *, converged: bool) -> None:
    """Say what was found, so that the picture of an incomplete result cannot pass for whole."""
    # At a fixed height: left to itself it dodges the axis' power of ten, and leaves the figure.
    ax.set_title(headline, fontsize="medium", y=1, pad=TITLE_PAD, wrap=True)
    if not converged:
        ax.title.set_color(DOUBT_COLOR)


def legend_below(ax: Axes) -> None:
    """Put the legend where it hides nothing."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=LEGEND_DROP + LABEL_LINE * ax.get_xlabel().count("\n"),
            ncols=LEGEND_COLUMNS,
            frameon=False,
            fontsize="small",
            columnspacing=1.0,
            handletextpad=0.4,
        )
