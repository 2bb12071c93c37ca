"""The layouts of Java's CSV files, but for those of the optional modules."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from osmose_jax.measures import MEASURES
from osmose_jax.measures.deaths import JAVA_CAUSES
from osmose_jax.measures.measure import Counted
from osmose_jax.model import Model
from osmose_jax.model.variables import BACKGROUND, CLASS_WORDS, GROUPINGS, Over, Variable
from osmose_jax.output.java.sheets import Sheet, number, numbers, quoted
from osmose_jax.recording.labels import diet_stages


class Tables:
    """The files of one variable: one, or one for each species."""

    def __init__(self, model: Model, run: xr.Dataset, variable: Variable, source: str) -> None:
        self.model, self.run, self.variable = model, run, variable
        self.measure = MEASURES[variable.measure_name]
        self.file = self.measure.java.file(variable) or ""
        self.names = model.description
        self.style = model.structure.outputs.files.style
        self.record_steps = model.structure.outputs.record_steps
        self.data = run[source]

    def sheets(self) -> Sequence[Sheet]:
        match self.measure.rows, self.measure.axis, self.variable.groupings:
            case "predator_stage", _, _:
                is_share = self.measure.over is Over.SHARE
                return self._diet_matrix() if is_share else self._predator_pressure()
            case "prey", _, _:
                return self._prey_biomass()
            case _, "cause", ():
                return self._age_at_death() if "deaths" in self.run else []
            case _, "cause", ("life_stage",):
                return self._mortality_by_stage()
            case _, "cause", _:
                return self._mortality_by_class()
            case _, "prey", _:
                return self._diet_by_class()
            case _, "predator", _:
                return self._each_species(self.file, self._class_columns(), self.data.values)
        return [self._by_class() if self.variable.groupings else self._by_species()]

    def _by_species(self) -> Sheet:
        columns, values = self.names.species, self.data.values
        if self.measure.covers_background and self.names.background:
            values = np.hstack([values, self.run[f"{BACKGROUND}{self.data.name}"].values])
        if self.measure.covers_background or self.measure.java.background_columns:
            columns += self.names.background
        values = _widened(values[:, None], len(columns))
        return Sheet(self.file, self._about(), _all_quoted(columns), values)

    def _by_class(self) -> Sheet:
        measure, file = self.measure, self.file
        is_stock = measure.over is Over.MEAN
        if self.style.indicators_in_one_folder and (is_stock or self._word == "Weight"):
            file = file.removeprefix(self._word)
        columns = self._class_columns() if measure.java.all_columns_by_class else self.names.species
        by_step = self.style.catches_by_class_per_step or measure.counts is not Counted.AS_YIELD
        values = self.data.transpose("time", ..., "species").values
        return self._class_sheet(file, columns, values, by_step)

    def _mortality_by_class(self) -> list[Sheet]:
        rates = self._by_java_cause(self.data)
        columns = ("Mpred", "Mstar", "Mnat", "F", "Z", "Mfor", "Dis", "Age")[: rates.shape[-1]]
        return self._each_species(self.file, columns, rates)

    def _diet_by_class(self) -> list[Sheet]:
        prey = self.names.species + self.names.background + self.names.resources
        owners = np.array([*(s.species for s in diet_stages(self.model)), *self.names.resources])
        values = self.data.values
        meals = np.stack([values[..., owners == name].sum(axis=-1) for name in prey], axis=-1)
        file = self.file.replace("by", "DistribBy") if self.style.diets_by_interval else self.file
        return self._each_species(file, prey, meals)

    def _mortality_by_stage(self) -> list[Sheet]:
        rates = self._by_java_cause(self.data).swapaxes(-1, -2).copy()
        rates[:, :, JAVA_CAUSES.index("additional"), 0] /= self.record_steps
        additional = "Madd" if self.style.eight_causes else "Mnat"
        causes = ("Mpred", "Mstarv", additional, "F", "Zout", "Mfor", "Mdis", "Mage")
        by_maturity = self.model.structure.outputs.sampling.stages_by_maturity
        stages = ["Eggs", *(("Juvenil", "Adult") if by_maturity else ("Pre-recruits", "Recruits"))]
        header = [quoted(cause) for cause in causes[: rates.shape[2]] for _ in stages]
        about = f"{self._about()}; {additional} of eggs is per time step"
        return [
            Sheet(
                f"{self.file}-{name}",
                about,
                header,
                rates[:, index].reshape(len(rates), 1, len(header)),
                second_header=stages * rates.shape[2],
            )
            for index, name in enumerate(self.names.species)
        ]

    def _age_at_death(self) -> list[Sheet]:
        deaths = self.run["deaths"]
        overall = self.data.weighted(deaths).mean("cause").values[..., None]
        ages = np.concatenate([overall, self._by_java_cause(self.data, deaths)], axis=-1)
        causes = ("Mtot", "Mpred", "Mstar", "Mnat", "MF", "MZ", "Mfor", "MDis", "MAge")
        header = [quoted(f"Age {cause}") for cause in causes[: ages.shape[-1]]]
        return [
            Sheet(f"{self.file}-{name}", self._about(), header, ages[:, [index]])
            for index, name in enumerate(self.names.species)
        ]

    def _diet_matrix(self) -> list[Sheet]:
        stages = self._stages(" in " if self.style.diets_by_interval else None)
        header, rows = [quoted("Prey"), *stages], [*stages, *self.names.resources]
        values = self.data.values.swapaxes(1, 2)
        return [Sheet(self.file, self._about(), header, values, rows)]

    def _predator_pressure(self) -> list[Sheet]:
        stages = self._stages(None)
        header, rows = _all_quoted(["Prey", *stages]), [*stages, *self.names.resources]
        values = self.data.values.swapaxes(1, 2) / self.record_steps
        return [Sheet(self.file, self._about(True), header, values, rows)]

    def _prey_biomass(self) -> list[Sheet]:
        header = _all_quoted(
            [*self._stages(" " if self.style.diets_by_interval else None), *self.names.resources]
        )
        values = self.data.values[:, None]
        return [Sheet(self.file, self._about(), header, values)]

    @property
    def _word(self) -> str:
        return CLASS_WORDS[self.variable.groupings[0]]

    def _class_columns(self) -> tuple[str, ...]:
        """Some tables have a column for every kind of species, even if it is always 0."""
        resources = self.names.resources * self.style.plankton_as_resources
        return self.names.species + self.names.background + resources

    def _each_species(self, file: str, columns: Sequence[str], values: np.ndarray) -> list[Sheet]:
        return [
            self._class_sheet(f"{file}-{name}", columns, values[:, index])
            for index, name in enumerate(self.names.species)
        ]

    def _class_sheet(
        self, name: str, columns: Sequence[str], values: np.ndarray, by_step: bool = True
    ) -> Sheet:
        """Java divides most totals by class by the steps of a record."""
        by_step &= self.measure.over is Over.TOTAL
        values = _widened(values / (self.record_steps if by_step else 1), len(columns))
        labels = numbers(self.model.recording.classes[self.variable.groupings[0]].labels)
        header = _all_quoted([self._word, *columns])
        return Sheet(name, self._about(by_step), header, values, labels)

    def _by_java_cause(self, data: xr.DataArray, deaths: xr.DataArray | None = None) -> np.ndarray:
        """A process's cause counts as additional. Rates add up; means are weighted by `deaths`."""
        causes = JAVA_CAUSES if self.style.eight_causes else JAVA_CAUSES[:5]
        absent = 0.0 if deaths is None else np.nan
        values = data.reindex(cause=list(causes), fill_value=absent).values
        if own := self.model.structure.causes:
            parts = data.sel(cause=["additional", *own])
            merged = parts.sum("cause") if deaths is None else parts.weighted(deaths).mean("cause")
            values[..., causes.index("additional")] = merged.values
        return values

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
        measure = self.measure
        over = "mean per time step" if by_step else f"{measure.over.value} over the record"
        classes = [f"rows give the lower bound of each {GROUPINGS[g][0].replace('_', ' ')}"
                   for g in self.variable.groupings if g in CLASS_WORDS]  # fmt: skip
        return "; ".join([f"{measure.meaning} ({measure.units})", over, *classes])


def _all_quoted(labels: Sequence[str]) -> list[str]:
    return [quoted(label.strip('"')) for label in labels]


def _widened(values: np.ndarray, columns: int) -> np.ndarray:
    return np.pad(values, [(0, 0), (0, 0), (0, columns - values.shape[-1])])
