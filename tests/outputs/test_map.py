"""Labels and figures on map.png."""

import geopandas as gpd
import numpy as np
import pytest
from affine import Affine
from matplotlib import font_manager
from matplotlib.figure import Figure
from pyproj import CRS

import geohydro
from geohydro.core.grid import Grid
from geohydro.outputs.figures.potential_map import energy_text, label_points
from geohydro.outputs.figures.saving import users_text
from geohydro.outputs.gis.layers import _with_degrees
from tests.support import layer, write_study, xy


@pytest.mark.parametrize(
    ("gauges", "plants"),
    [
        ([(50, 50)], [(55, 47)]),
        ([(50, 50)], [(55, 47), (55, 53), (45, 47)]),
        ([(99, 1)], [(20, 20)]),
        ([(50, 50), (51, 50)], [(20, 20)]),
    ],
)
def test_labels_keep_off_plants_each_other_and_the_edge(gauges, plants):
    axes = Figure().add_subplot(xlim=(0, 100), ylim=(0, 100))
    label_points(axes, ["Severn at Bewdley"] * len(gauges), np.array(gauges), np.array(plants), np.empty((0, 2)))
    boxes = [label.get_window_extent() for label in axes.texts]
    assert len(boxes) == len(gauges)
    for box in boxes:
        assert box.count_contains(axes.transData.transform(plants)) == 0
        assert box.count_overlaps(boxes) == 1 and axes.bbox.count_contains(box.corners()) == 4


def test_a_japanese_font_installed_after_matplotlib_is_found(monkeypatch):
    if not any("NotoSansCJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("Noto Sans CJK is not installed")
    fonts = font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [font for font in fonts.ttflist if font.name.startswith("DejaVu")])
    assert "Noto Sans CJK JP" in users_text.__wrapped__()["family"]


def test_a_small_potential_is_not_rounded_to_nothing():
    assert energy_text(4.2, 57.1) == "4.20 MWh a year" and energy_text(1_234_000, 5e6) == "1,230 GWh a year"


def test_the_map_names_the_best_sites_and_leaves_out_a_gauge_beyond_the_study(tmp_path):
    # The gauges are kept for their flows, though they lie below the outlet.
    study = write_study(tmp_path)
    results = geohydro.run(study, tmp_path / "out", {"outlet": list(xy(15, 20)), "flow.method": "ratio"})
    assert layer(tmp_path / "out", "flow_gauges").inside.tolist() == [False, False]
    axes = results.plot(Figure().add_subplot())
    names = [text.get_text().split("\n")[0] for text in axes.texts]
    assert "007" not in names and "Flow gauge" not in [text.get_text() for text in axes.get_legend().get_texts()]
    assert layer(tmp_path / "out", "shortlist").site[0] in names


def test_the_degrees_of_the_atlas_are_those_of_a_gps_on_any_datum():
    # Airy's transit circle at Greenwich is on the meridian of OSGB36 to some metres, and 5.3" west of WGS 84's.
    grid = Grid(Affine(50, 0, 538_000, 0, -50, 178_000), CRS.from_epsg(27700), (40, 40))
    ends = {f"{end}_{axis}": [at] for end in ("intake", "powerhouse") for axis, at in (("x", 538_885), ("y", 177_321))}
    plant = _with_degrees(gpd.GeoDataFrame(ends), grid).iloc[0]
    assert plant.intake_lon == plant.powerhouse_lon == pytest.approx(-5.3 / 3600, abs=3e-4)
