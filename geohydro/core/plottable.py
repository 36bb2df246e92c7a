"""Gives a result its `plot`, without loading matplotlib or a later stage until that is called."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plottable:
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw this on `ax`, or on a new figure, and return the axes. Maps are in the DEM's CRS."""
        from geohydro.outputs.figures.plots import plot

        return plot(self, ax)
