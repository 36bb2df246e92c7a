"""The study file as typed models. docs/study.md describes each key."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from geohydro.core.flow_rules import parse_design_flow, parse_environmental_flow
from geohydro.schema.types import (
    AnyCase,
    AsRatio,
    Crs,
    File,
    Files,
    Ids,
    NoticeCodes,
    NotNegative,
    Number,
    OneOrMore,
    OneOrTwelve,
    OrNumber,
    Period,
    Point,
    Positive,
    Rate,
    Share,
    Switch,
    TerrainSpellings,
    Text,
    Title,
    UnquotedNumber,
    number_if_one,
)

#: The context in which a study is validated once its wrong keys are taken out, so that others may be lacking.
INCOMPLETE = "incomplete"


def _design_flow(rule: str | float) -> str | float:
    parse_design_flow(rule)
    return rule


def _environmental_flow(rule: str | float) -> str | float:
    parse_environmental_flow(rule)
    return rule


DesignFlow = Annotated[str | UnquotedNumber, AfterValidator(_design_flow)]
EnvironmentalFlow = Annotated[str | UnquotedNumber, AfterValidator(_environmental_flow)]


MethodName = Annotated[Literal["tank", "ratio", "balance", "coefficient"], AnyCase]
Scale = Annotated[Literal["area_rain", "area", "area_net_rain", "regional"], AnyCase]
ModelName = Literal["tank4", "tank4x4", "gifu"]
Model = Annotated[ModelName, AnyCase]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=False, defer_build=True)


class TableFile(Section):
    file: Files
    column: Text | None = None
    date_format: str | None = None
    encoding: str | None = None
    variable: str | None = None
    unit: str | None = None
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[list[UnquotedNumber | str], OneOrMore] = []
    dry: Annotated[list[Text], OneOrMore] = []


Table = Files | TableFile
MonthlyTotals = Annotated[list[NotNegative], Field(min_length=12, max_length=12)]


class TerrainSection(Section):
    dem: Files
    stream_km2: Positive = 1.0
    snap_m: Positive | None = None
    engine: Literal["geohydro", "pysheds"] = "geohydro"
    resolution_m: Positive | None = None
    height_unit: str | None = None
    nodata: UnquotedNumber | list[UnquotedNumber] | str | None = None
    rivers: str | None = None
    sinks: list[Point] | str = []
    sea: str | Literal[False] = "auto"


class RainSection(Section):
    gauges: Table | None = None
    series: Table | None = None
    annual_mm: Annotated[UnquotedNumber, Field(gt=0)] | Files | None = None
    grid: Table | None = None
    normals: Table | None = None
    method: Annotated[Literal["thiessen", "mean", "isohyetal"], AnyCase] = "thiessen"
    fill_gaps: Switch = True
    gradient_pct_per_100m: (
        Annotated[UnquotedNumber, Field(ge=-50, le=50), OrNumber] | Annotated[Literal["fit"], AnyCase] | None
    ) = None
    keep: Ids = []
    drop: Ids = []

    @model_validator(mode="before")
    @classmethod
    def _quoted_figure(cls, keys: Any) -> Any:
        """With gauges, annual_mm = "2019" names a column of theirs."""
        if isinstance(keys, dict) and "annual_mm" in keys and "gauges" not in keys:
            return keys | {"annual_mm": number_if_one(keys["annual_mm"])}
        return keys

    @model_validator(mode="after")
    def _has_one_source(self, info: ValidationInfo) -> Self:
        given = [key for key in ("series", "annual_mm", "grid") if getattr(self, key) is not None]
        if len(given) != 1 and info.context != INCOMPLETE:
            raise ValueError(f"give one of series, annual_mm and grid; it has {' and '.join(given) or 'none'}")
        others = [key for key in ("annual_mm", "gradient_pct_per_100m") if getattr(self, key)]
        if self.normals is not None and others and info.context != INCOMPLETE:
            raise ValueError(f"normals and {others[0]} both set the long-term rain; remove one of them")
        return self


class ClimateSection(Section):
    pet: Annotated[Positive | MonthlyTotals | Table, OrNumber] | None = None
    temperature: Table | None = None
    temperature_gauges: Table | None = None


class FlowSection(Section):
    method: MethodName | None = None
    gauges: Table | None = None
    series: Table | None = None
    scale: Scale | None = None
    calibrate: Period | None = None
    validation: Period | None = Field(None, alias="validate")  # pydantic has a method of that name
    coefficient: Share | None = None
    duration_curve: dict[int, Positive] | None = None
    hold_out: Ids = []
    model: Model | None = None
    parameters: File | None = None
    shared_parameters: Switch = False
    warm_start: Switch = True
    screen: Switch = True
    snow: Switch = True
    abstractions: Table | None = None
    extend: Switch = True
    leave_one_out: Switch = True

    @model_validator(mode="after")
    def _series_have_places(self, info: ValidationInfo) -> Self:
        if self.series is not None and self.gauges is None and info.context != INCOMPLETE:
            raise ValueError("series needs gauges, a table that says where each record was measured")
        return self


class PlantsSection(Section):
    """A key that is left out takes its value from the preset, or else from `PlantRules`."""

    preset: Annotated[Literal["gifu", "indonesia", "wang"], AnyCase] | None = None
    min_head_m: NotNegative | None = None
    max_head_m: Positive | None = None
    min_capacity_kw: NotNegative | None = None
    max_capacity_kw: Positive | None = None
    max_waterway_m: NotNegative | None = None
    min_gradient: Annotated[NotNegative, AsRatio] | None = None
    min_spacing_m: NotNegative | None = None
    max_weir_height_m: NotNegative | None = None
    min_weir_flow_m3s: NotNegative | None = None
    design_flow: DesignFlow | None = None
    environmental_flow: EnvironmentalFlow | None = None
    efficiency: Share | None = None
    min_flow_share: Annotated[UnquotedNumber, Field(ge=0, le=1), OrNumber, AsRatio] | None = None
    exclude: File | list[File] = []
    existing: Table | None = None
    roads: File | None = None
    power_lines: File | None = None
    max_cost_per_mwh: Positive | None = None
    size_classes_kw: dict[str, NotNegative] | None = None
    height_error_m: NotNegative | None = None
    siting: Annotated[Literal["schemes", "most_energy"], AnyCase] | None = None
    sizing: Annotated[Literal["net_benefit", "design_flow"], AnyCase] | None = None
    waterway: Annotated[Literal["cheapest", "along_river"], AnyCase] | None = None
    tariffs_by_kw: dict[Annotated[float, Field(gt=0, allow_inf_nan=False)], Positive] | None = None
    firm_value_per_kw: NotNegative | None = None
    canopy_error_m: Annotated[NotNegative, Field(le=50)] | None = None


class DamsSection(Section):
    """A key that is left out takes its value from `DamRules`."""

    max_height_m: Annotated[UnquotedNumber, Field(ge=2, le=350), OrNumber] | None = None
    min_height_m: Positive | None = None
    min_area_km2: Positive | None = None
    sediment_m3_km2: NotNegative | None = None
    sediment_years: NotNegative | None = None
    evaporation_mm: Annotated[UnquotedNumber, Field(ge=0, le=5000), OrNumber] | None = None
    wettest_month: Annotated[int, Field(ge=1, le=12)] | None = None
    creager_c: Annotated[UnquotedNumber, Field(gt=0, le=300), OrNumber] | None = None
    cost_per_m3: NotNegative | None = None
    spillway_cost_per_m3s: NotNegative | None = None
    land_cost_per_km2: NotNegative | None = None


class ScenarioSection(Section):
    """A key that is left out changes nothing."""

    rain_factor: Annotated[list[Annotated[Number, Field(gt=0, le=3), AsRatio]], OneOrMore, OneOrTwelve] | None = None
    temperature_change_c: Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], OneOrMore, OneOrTwelve] | None = None


class CostsSection(Section):
    """A key that is left out takes its value from the model."""

    model: Annotated[Literal["itemised", "ornl", "grass", "gernaat"], AnyCase] | None = None
    currency: str | None = None
    price_year: int | None = None
    price_factor: Positive | None = None
    plant_factor: NotNegative | None = None
    capacity_exponent: Annotated[UnquotedNumber, Field(gt=0, le=2), OrNumber] | None = None
    head_exponent: Annotated[UnquotedNumber, Field(ge=-2, le=2), OrNumber] | None = None
    fixed: NotNegative | None = None
    waterway_per_m: NotNegative | None = None
    line_per_m: NotNegative | None = None
    road_per_m: NotNegative | None = None
    upkeep_share: Rate | None = None
    discount_rate: Rate | None = None
    life_years: Annotated[UnquotedNumber, Field(ge=1), OrNumber] | None = None
    upkeep_limit: Positive | None = None
    works_factor: NotNegative | None = None
    error: Annotated[UnquotedNumber, Field(ge=0, le=1), OrNumber, AsRatio] | None = None


def _day_of_year(text: str) -> str:
    try:
        month, day = map(int, re.split("[-/]", text))
        return f"{date(2000, month, day):%m-%d}"
    except (ValueError, OverflowError):
        raise ValueError('it should be a month and a day, such as "04-24"') from None


DayOfYear = Annotated[str, AfterValidator(_day_of_year)]


class SinglePlantKeys(Section):
    """A key that is left out takes its value from the map's plant if there is one, or else a study's default."""

    design_flow: DesignFlow | None = None
    environmental_flow: EnvironmentalFlow | None = None
    efficiency: Share | None = None
    irrigation_season: tuple[DayOfYear, DayOfYear] | None = None


class StructuresSection(SinglePlantKeys):
    """Of a study and of a site file alike."""

    table: Table
    series: Table | None = None
    weir_coefficient: Positive | None = None


class Study(Section):
    """The keys of a study file, as `read_study` gives them. docs/study.md describes each.

    The keys at the top of the file are attributes, such as `study.crs`. Its tables are the attributes `terrain`,
    `rain`, `climate`, `flow`, `plants`, `costs`, `structures`, `dams` and `scenario`, as in
    `study.terrain.stream_km2`. It cannot be changed.
    """

    format_version: Annotated[Literal[1], OrNumber] = 1
    name: Title | None = None
    author: Title | None = None
    language: Annotated[Literal["en", "ja"], AnyCase] = "en"
    credits: Annotated[list[str], OneOrMore] = []
    dismiss: NoticeCodes = []
    crs: Crs | None = None
    outlet: Text | Point | None = None
    boundary: File | None = None
    regions: Table | None = None
    terrain: Annotated[TerrainSection, TerrainSpellings]
    rain: RainSection
    climate: ClimateSection = ClimateSection()
    flow: FlowSection = FlowSection.model_validate({})
    plants: PlantsSection = PlantsSection()
    costs: CostsSection = CostsSection()
    structures: StructuresSection | None = None
    dams: DamsSection | None = None
    scenario: ScenarioSection | None = None
