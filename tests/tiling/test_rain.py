"""Rain in tiles. A search for tank parameters takes another course if even one cell has another gauge."""

import numpy as np
import pandas as pd
from affine import Affine

from geohydro.core.grid import Grid
from geohydro.rainfall.field import Field
from geohydro.tiling import Tiling, blank


def test_every_cell_of_a_grid_in_degrees_has_the_same_gauge_in_tiles(tmp_path):
    grid, random = Grid(Affine(0.01, 0, 5, 0, -0.01, 62), "EPSG:4326", (400, 400)), np.random.default_rng(1)
    gauges = pd.DataFrame({"x": random.uniform(5, 9, 60), "y": random.uniform(58, 62, 60)})
    records = pd.DataFrame(np.arange(60.0)[None])
    whole, tiled = (
        Field.from_gauges(own, blank(own, 1, bool), gauges, records).total(np.ones(1))[:, :]
        for own in (grid, grid.in_tiles(Tiling((192, 100), tmp_path)))
    )
    assert len(np.unique(whole)) == 60 and np.array_equal(whole, tiled)
