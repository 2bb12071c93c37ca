"""Make runnable folders from the Bay of Biscay model, whose forcing is not public.

    python -m experiments.java.biscay_folder OSMOSE_BOB OUT

OSMOSE_BOB is a copy of the repository MaelGernez/osmose-bob. OUT receives that model with made-up
plankton, temperature and oxygen and no other change, and beside it a test model in two forms,
biscay-4.3.3.csv and biscay-4.4.csv, which both Java and osmose-jax run.

The test model keeps Biscay's 17 species, 8 resources, 680 cells, maps, diets, energy budgets and
traits. It starts from an empty sea, and has fewer schools so that Java can run ensembles of it.
Each species is fished at one rate, and lightly below its length at maturity. Genetics is off until
its switch is set. Nothing that it gives says anything about the real bay.
"""

import argparse
import re
import shutil
from pathlib import Path

import numpy as np
import xarray as xr

MODEL = Path("osmose_bob/osmose-bob-v4.4.1-reference")
STEPS, SUBSTEPS, SCHOOLS, SEEDING_YEARS = 24, 4, 3, 10
BY_CATCH = 0.05  # the fishing rate of small fish, as a share of that of large ones
RESOURCE_TONNES = (3000, 3000, 2000, 2000, 2000, 150, 150, 100)  # in an average cell
# Deaths of eggs in their one step, set so that the species stay near Biscay's own biomass.
LARVAL_RATES = {
    "4.3.3": (0.0, 6.3, 1.7, 10.4, 9.2, 0.0, 0.0, 7.9, 9.4, 7.9, 9.0, 7.0, 3.6, 0.0, 2.0, 5.5, 0.0),
    "4.4": (0.0, 6.5, 2.0, 10.5, 9.4, 0.5, 0.0, 8.1, 10.0, 8.3, 8.9, 7.7, 3.6, 0.0, 0.1, 3.6, 0.0),
}
OUTPUTS = ("biomass", "abundance", "yield.biomass", "size", "meanSize.byAge", "bioen.mature.age")
SPELLINGS_OF_433 = {
    "module.bioenergetics": "simulation.bioen",
    "module.genetics": "simulation.genetic",
    "module.multispecies.fisheries": "fisheries",
    "species.maturity.": "species.bioen.maturity.",
    "predation.ingestion.rate.max": "predation.ingestion.rate.max.bioen",
    "larval.ingestion.rate.increase.ratio": "coef.ingestion.rate.max.larvae.bioen",
}
KEPT = re.compile(
    r"species\.(name|type|lifespan|length2weight|relativefecundity|egg\.(size|weight)|sexratio|size"
    r"|tl|file|accessibility2fish|biomass|zlayer|beta|bioen\.(?!maturity)|oxygen|larvae|weight"
    r"|maturity\.(m0|m1|r)\.)|predation\.(ingestion|predprey|c\.|larval|effic|accessibility\.file"
    r"|accessibility\.stage\.structure)|movement\.(?!checks|randomseed)|reproduction|temperature"
    r"|oxygen|mortality\.additional\.rate|\w+\.trait|simulation\.(nres|nspec|time\.ndt)"
)


def read_keys(path: Path) -> dict[str, str]:
    lines = (re.match(r"\s*([\w.]+)\s*[=,;]([^#]*)", line) for line in path.open())
    return {line[1].lower(): line[2].strip() for line in lines if line}


def write_forcing(folder: Path, keys: dict[str, str]) -> None:
    """Write fields with a season, a gradient to the north and one to the coast."""
    with xr.open_dataset(
        folder / MODEL / "input/fisheries/all_maps.nc", decode_times=False
    ) as area:
        sea = area["area"].notnull().values[0]
    north, east = np.meshgrid(*(np.linspace(-1, 1, size) for size in sea.shape), indexing="ij")
    angle = 2 * np.pi * (np.arange(STEPS)[:, None, None] + 0.5) / STEPS
    summer, spring = -np.cos(angle - 0.7), np.sin(angle - 0.5)

    def write(path: Path, axes: tuple[str, ...], fields: dict[str, np.ndarray]) -> None:
        data = {name: (axes, np.where(sea, x, np.nan).astype("f4")) for name, x in fields.items()}
        degrees = {"ny": 45.8 + 2.2 * north[:, 0], "nx": -4 + 3 * east[0]}
        path.parent.mkdir(exist_ok=True)
        xr.Dataset(data, degrees).to_netcdf(path, format="NETCDF3_CLASSIC")

    resources = {
        keys[f"species.name.sp{18 + rank}"]: tonnes
        * (1 + 0.3 * east)
        * (1 + (0.4 if rank < 5 else 0.1) * spring)
        for rank, tonnes in enumerate(RESOURCE_TONNES)
    }
    for path in (MODEL / "input/LTL_bob.nc", MODEL / keys["species.file.sp18"]):
        write(folder / path, ("time", "ny", "nx"), resources)
    layers = ((15.5, 4.0), (13.0, 1.5), (12.0, 0.7))  # the mean and the amplitude, from the top
    celsius = np.stack([mean + swing * summer - north for mean, swing in layers], axis=1)
    oxygen = 340 - 5 * celsius - 25 * np.arange(3)[:, None, None] - 10 * east
    physics = {"T": celsius, "O2": oxygen}
    write(folder / MODEL / "input/physical_bob.nc", ("time", "z", "ny", "nx"), physics)
    grid = {"mask": sea, "lat": 45.8 + 2.2 * north, "lon": -4 + 3 * east}
    grid = {name: (("ny", "nx"), values.astype("f4")) for name, values in grid.items()}
    xr.Dataset(grid).to_netcdf(folder / "grid.nc", format="NETCDF3_CLASSIC")


def write_fishing(folder: Path, biscay: dict[str, str], index: int) -> str:
    """Write a species' fishing rates, below and above its length at maturity, and name the file.

    Without the by-catch, a species' first catch is a rare event that ensembles cannot compare.
    """
    rate = min(float(biscay[f"fisheries.rate.base.fsh{index}"]), 0.3) / STEPS
    rows = [f"{step};{BY_CATCH * rate};{rate}\n" for step in range(STEPS)]
    name, length = f"fishing-sp{index}.csv", biscay[f"species.maturity.m0.sp{index}"]
    (folder / name).write_text("".join([f"step;0;{length}\n", *rows]))
    return name


def trial_model(folder: Path, biscay: dict[str, str], form: str) -> dict[str, object]:
    keys: dict[str, object] = {
        "osmose.version": "4.4.1" if form == "4.4" else form,
        "module.bioenergetics.enabled": "true",
        "module.genetics.enabled": "false",
        "module.multispecies.fisheries.enabled": "false",
        "simulation.time.nyear": 30,
        "simulation.nsimulation": 1,
        "simulation.ncpu": 1,
        "simulation.nschool": SCHOOLS,
        "mortality.subdt": SUBSTEPS,
        "population.seeding.year.max": SEEDING_YEARS,
        "population.genotype.transmission.year.start": SEEDING_YEARS,
        "grid.netcdf.file": "grid.nc",
        **{f"grid.var.{name}": name for name in ("mask", "lat", "lon")},
        "output.file.prefix": "biscay",
        "output.dir.path": "output",
        "output.start.year": 0,
        "output.recordfrequency.ndt": STEPS,
        "output.cutoff.enabled": "true",
        "output.restart.enabled": "false",
        **{f"output.{name}.enabled": "true" for name in OUTPUTS},
    }
    for key, value in biscay.items():
        if KEPT.match(key) and not key.endswith((".sp17", ".map34", ".map35", ".map36")):
            is_file = ".file" in key
            keys[key] = (MODEL / value).as_posix() if is_file else value.replace(",", ";")
    # The flagellates, which no fish here can eat, become the krill that mackerel need (cm).
    keys |= {"species.size.min.sp20": 0.2, "species.size.max.sp20": 2}
    for index, larval in enumerate(LARVAL_RATES[form]):
        own = {
            "population.seeding.biomass": biscay[f"population.initialization.biomass.sp{index}"],
            "mortality.additional.larva.rate": larval * (STEPS if form == "4.4" else 1),
            "mortality.fishing.rate.byDt.bySize.file": write_fishing(folder, biscay, index),
            "mortality.out.rate": 0.1,
            "species.maturity.eta": (1, 0.8, 1.25)[index % 3],  # the two forms differ in its use
            "species.bioen.forage.k_for": 0.3,
            "species.bioen.forage.k1_for": 0.3,
            "output.cutoff.age": 0.5,
        }
        keys |= {f"{key}.sp{index}": value for key, value in own.items()}
    if form == "4.3.3":
        _keep_inside(folder, keys)
        for later, earlier in SPELLINGS_OF_433.items():
            keys = {key.replace(later, earlier): value for key, value in keys.items()}
    return keys


def _keep_inside(folder: Path, keys: dict[str, object]) -> None:
    """Java 4.3.3 has no budget for fish out of the domain, so such maps lose their calendar."""
    for key in [key for key in keys if key.startswith("movement.file.")]:
        with xr.open_dataset(folder / str(keys[key]), decode_times=False) as maps:
            if any((stage.max(["y", "x"]) == 0).any() for stage in maps.values()):
                keys[key] = f"{Path(str(keys[key])).stem}-inside.nc"
                always = maps.max("time").broadcast_like(maps).transpose("time", "y", "x")
                always.to_netcdf(folder / str(keys[key]), format="NETCDF3_CLASSIC")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("osmose_bob", "out"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    folder = arguments.out
    shutil.copytree(arguments.osmose_bob / MODEL.parent, folder / MODEL.parent, dirs_exist_ok=True)
    biscay = read_keys(folder / MODEL / "osmose-bob.R")
    write_forcing(folder, biscay)
    for form in LARVAL_RATES:
        lines = (f"{key};{value}\n" for key, value in trial_model(folder, biscay, form).items())
        (folder / f"biscay-{form}.csv").write_text("".join(lines))


if __name__ == "__main__":
    main()
