"""Which CSV files Java has, and how each is laid out."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from osmose_jax.model import Model
from osmose_jax.model.variables import GROUPINGS, Over, Variable
from osmose_jax.output.java.sheets import Sheet, number, numbers, quoted
from osmose_jax.recording.labels import BACKGROUND, diet_stages

CLASS_WORDS = {"size": "Size", "age": "Age", "trophic_level": "TL", "weight": "Weight"}

# Folder/name of the tables with one row for each record, by measure.
BY_SPECIES = {
    "biomass": "biomass",
    "abundance": "abundance",
    "recruits": "Bioen/AbundAge1",
    "spawning_biomass": "SSB",
    "yield": "yield",
    "yield_abundance": "yieldN",
    "mean_size": "SizeIndicators/meanSize",
    "mean_weight": "SizeIndicators/meanWeight",
    "yield_mean_size": "SizeIndicators/meanSizeCatch",
    "trophic_level": "Trophic/meanTL",
    "yield_trophic_level": "Trophic/meanTLCatch",
    "feeding_success": "Trophic/predationSuccess",
    "schools": "nschool",
    "dead_schools": "ndeadschool",
}
# The same for tables by class. {} stands for the word of the class.
BY_CLASS = {
    "biomass": "{}Indicators/biomass",
    "abundance": "{}Indicators/abundance",
    "yield": "{}Indicators/yield",
    "yield_abundance": "{}Indicators/yieldN",
    "mean_size": "{}Indicators/meanSize",
    "mean_weight": "Indicators/meanWeight",
    "trophic_level": "Trophic/meanTL",
    "additional_dead_biomass": "Indicators/additionalMortality",
    "additional_deaths": "Indicators/additionalMortalityN",
    "starting_schools": "nschool",
    "dead_schools": "ndeadschool",
}
_CATCHES = ("yield", "yield_abundance")
# Java's causes. OSMOSE 3 has the first five.
CAUSES = (
    "predation",
    "starvation",
    "additional",
    "fishing",
    "out",
    "foraging",
    "discards",
    "ageing",
)


def sheets(model: Model, run: xr.Dataset) -> Iterator[Sheet]:
    """Yield the tables of one replicate."""
    outputs = model.structure.outputs
    for variable in outputs.variables:
        if variable.name not in outputs.files.variables or variable.each_step:
            continue
        if "region" not in variable.groupings:
            yield from Tables(model, run, variable, variable.name).sheets()
            continue
        whole = Variable(variable.measure_name, variable.classes)
        for region in model.recording.regions.names:
            for sheet in Tables(model, run.sel(region=region), whole, variable.name).sheets():
                yield dataclasses.replace(sheet, name=f"{sheet.name}-{region}")


class Tables:
    """The files of one variable: none, one, or one for each species."""

    def __init__(self, model: Model, run: xr.Dataset, variable: Variable, source: str) -> None:
        self.model, self.run, self.variable = model, run, variable
        self.names = model.description
        self.is_v4 = model.structure.outputs.convention == 4
        self.record_steps = model.structure.outputs.record_steps
        self.data = run[source]

    def sheets(self) -> Sequence[Sheet]:
        measure, groupings = self.variable.measure_name, self.variable.groupings
        if not groupings and measure in BY_SPECIES:
            return [self._by_species()]
        if len(groupings) == 1 and groupings[0] in CLASS_WORDS:
            if measure in BY_CLASS:
                return [self._by_class()]
            layout = {
                "mortality": self._mortality_by_class,
                "diet": self._diet_by_class,
                "eaten": self._eaten_by_class,
            }.get(measure)
        else:
            layout = {
                "mortality_by_life_stage": self._mortality_by_stage,
                "age_at_death": self._age_at_death if "deaths" in self.run else None,
                "diet_matrix": self._diet_matrix,
                "predator_pressure": self._predator_pressure,
                "prey_biomass": self._prey_biomass,
            }.get(self.variable.name)
        return layout() if layout else []

    def _by_species(self) -> Sheet:
        measure, columns, values = self.variable.measure_name, self.names.species, self.data.values
        if self.names.background and measure in ("biomass", "abundance", *_CATCHES):
            columns += self.names.background
            values = np.hstack([values, self.run[f"{BACKGROUND}{self.data.name}"].values])
        elif measure == "spawning_biomass":
            columns += self.names.background
        values = _widened(values[:, None], len(columns))
        return Sheet(BY_SPECIES[measure], self._about(), _all_quoted(columns), values)

    def _by_class(self) -> Sheet:
        measure, columns = self.variable.measure_name, self.names.species
        in_one_folder = measure in ("biomass", "abundance") or self._word == "Weight"
        name = BY_CLASS[measure].format("" if self.is_v4 and in_one_folder else self._word)
        if measure.endswith("schools"):
            columns = self._class_columns()
        by_step = not (self.is_v4 and measure in _CATCHES)
        values = self.data.transpose("time", ..., "species").values
        return self._class_sheet(f"{name}DistribBy{self._word}", columns, values, by_step)

    def _mortality_by_class(self) -> list[Sheet]:
        rates = self._by_java_cause(self.data)
        columns = ("Mpred", "Mstar", "Mnat", "F", "Z", "Mfor", "Dis", "Age")[: rates.shape[-1]]
        return self._each_species("Mortality/mortalityRateDistribBy", columns, rates)

    def _diet_by_class(self) -> list[Sheet]:
        prey = self.names.species + self.names.background + self.names.resources
        owners = np.array([*(s.species for s in diet_stages(self.model)), *self.names.resources])
        values = self.data.values
        meals = np.stack([values[..., owners == name].sum(axis=-1) for name in prey], axis=-1)
        stem = "Trophic/dietMatrix" + ("DistribBy" if self.is_v4 else "by")
        return self._each_species(stem, prey, meals)

    def _eaten_by_class(self) -> list[Sheet]:
        stem = "Trophic/predatorPressureDistribBy"
        return self._each_species(stem, self._class_columns(), self.data.values)

    def _mortality_by_stage(self) -> list[Sheet]:
        rates = self._by_java_cause(self.data).swapaxes(-1, -2).copy()
        rates[:, :, CAUSES.index("additional"), 0] /= self.record_steps
        additional = "Madd" if self.is_v4 else "Mnat"
        causes = ("Mpred", "Mstarv", additional, "F", "Zout", "Mfor", "Mdis", "Mage")
        late = self.model.structure.outputs.late_4
        stages = ["Eggs", *(("Juvenil", "Adult") if late else ("Pre-recruits", "Recruits"))]
        header = [quoted(cause) for cause in causes[: rates.shape[2]] for _ in stages]
        about = f"{self._about()}; {additional} of eggs is per time step"
        return [
            Sheet(
                f"Mortality/mortalityRate-{name}",
                about,
                header,
                rates[:, index].reshape(len(rates), 1, len(header)),
                second_header=stages * rates.shape[2],
            )
            for index, name in enumerate(self.names.species)
        ]

    def _age_at_death(self) -> list[Sheet]:
        overall = self.data.weighted(self.run["deaths"]).mean("cause").values[..., None]
        ages = np.concatenate([overall, self._by_java_cause(self.data, np.nan)], axis=-1)
        causes = ("Mtot", "Mpred", "Mstar", "Mnat", "MF", "MZ", "Mfor", "MDis", "MAge")
        header = [quoted(f"Age {cause}") for cause in causes[: ages.shape[-1]]]
        return [
            Sheet(f"Mortality/ageAtDeath-{name}", self._about(), header, ages[:, [index]])
            for index, name in enumerate(self.names.species)
        ]

    def _diet_matrix(self) -> list[Sheet]:
        stages = self._stages(" in " if self.is_v4 else None)
        header, rows = [quoted("Prey"), *stages], [*stages, *self.names.resources]
        values = self.data.values.swapaxes(1, 2)
        return [Sheet("Trophic/dietMatrix", self._about(), header, values, rows)]

    def _predator_pressure(self) -> list[Sheet]:
        stages = self._stages(None)
        header, rows = _all_quoted(["Prey", *stages]), [*stages, *self.names.resources]
        values = self.data.values.swapaxes(1, 2) / self.record_steps
        return [Sheet("Trophic/predatorPressure", self._about(True), header, values, rows)]

    def _prey_biomass(self) -> list[Sheet]:
        header = _all_quoted([*self._stages(" " if self.is_v4 else None), *self.names.resources])
        values = self.data.values[:, None]
        return [Sheet("Trophic/biomassPredPreyIni", self._about(), header, values)]

    @property
    def _word(self) -> str:
        return CLASS_WORDS[self.variable.groupings[0]]

    def _class_columns(self) -> tuple[str, ...]:
        """OSMOSE 4 has a column for every kind of species in some tables, even if always 0."""
        return self.names.species + self.names.background + self.names.resources * self.is_v4

    def _each_species(self, stem: str, columns: Sequence[str], values: np.ndarray) -> list[Sheet]:
        return [
            self._class_sheet(f"{stem}{self._word}-{name}", columns, values[:, index])
            for index, name in enumerate(self.names.species)
        ]

    def _class_sheet(
        self, name: str, columns: Sequence[str], values: np.ndarray, by_step: bool = True
    ) -> Sheet:
        """Java divides most totals by class by the steps of a record."""
        by_step &= self.variable.measure.over is Over.TOTAL
        values = _widened(values / (self.record_steps if by_step else 1), len(columns))
        labels = numbers(self.model.recording.classes[self.variable.groupings[0]].labels)
        header = _all_quoted([self._word, *columns])
        return Sheet(name, self._about(by_step), header, values, labels)

    def _by_java_cause(self, data: xr.DataArray, absent: float = 0.0) -> np.ndarray:
        causes = CAUSES if self.is_v4 else CAUSES[:5]
        return data.reindex(cause=list(causes), fill_value=absent).values

    def _stages(self, before_interval: str | None) -> list[str]:
        """Label the diet stages by intervals or, without text to put before them, by bounds."""
        labels = []
        for stage in diet_stages(self.model):
            name, low, high = stage.species, np.float32(stage.lower), np.float32(stage.upper)
            if stage.is_alone:
                labels.append(name)
            elif before_interval:
                labels.append(quoted(f"{name}{before_interval}[{low:f}, {high:f}["))
            else:
                bound = f">={number(low)}" if stage.rank else f"< {number(high)}"
                labels.append(quoted(f"{name} {bound}"))
        return labels

    def _about(self, by_step: bool = False) -> str:
        measure = self.variable.measure
        over = "mean per time step" if by_step else f"{measure.over.value} over the record"
        classes = [f"rows give the lower bound of each {GROUPINGS[g][0].replace('_', ' ')}"
                   for g in self.variable.groupings if g in CLASS_WORDS]  # fmt: skip
        return "; ".join([f"{measure.meaning} ({measure.units})", over, *classes])


def _all_quoted(labels: Sequence[str]) -> list[str]:
    return [quoted(label.strip('"')) for label in labels]


def _widened(values: np.ndarray, columns: int) -> np.ndarray:
    return np.pad(values, [(0, 0), (0, 0), (0, columns - values.shape[-1])])
