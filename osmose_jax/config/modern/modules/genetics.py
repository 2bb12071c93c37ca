"""Traits, their loci and their alleles."""

import re

import numpy as np

from osmose_jax.config.common.basics import focal_species, steps_per_year
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.formats import limits
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.modules.budget import GENETICS, has_budget, ration_key
from osmose_jax.config.modern.reproduction.spawning import schools_per_spawning
from osmose_jax.errors import InputError
from osmose_jax.model.energy import GeneticParams
from osmose_jax.state import Buffers

_TRAIT_KEY = re.compile(r"([a-z0-9_.-]+)\.trait\.(?:mean|var|envvar|nlocus|nval)\.sp[0-9]+")


def trait_names(reader: Reader) -> tuple[str, ...] | None:
    """Return the traits in alphabetical order, or None without genetics.

    Not a section: any key at all may declare a trait.
    """
    if not reader.get(GENETICS):
        return None
    if not has_budget(reader):
        if not reader.release.genetics_needs_budget:
            message = "as in Java, there is no genetics without the bioenergetic module"
            reader.warn(GENETICS, None, message, "Switch that on as well.")
            return None
        message = (
            "genetics needs the bioenergetic module: traits act only through it, and without it "
            "Java stops when the first eggs inherit"
        )
        raise InputError(reader.problem(GENETICS, None, message, "Switch both on, or neither."))
    entries = reader.configuration.entries
    found = (_TRAIT_KEY.fullmatch(key) for key in entries if ".trait." in key)
    names = tuple(sorted({key[1] for key in found if key and not entries[key[0]].is_null}))
    if not names:
        remedy = "Declare one, with m0.trait.mean.sp0 and its other keys, for example."
        raise InputError(reader.problem(GENETICS, None, "no trait is declared", remedy))
    return names


@section
def read_genetics(reader: Reader, names: tuple[str, ...], most_entering: int) -> GeneticParams:
    """Read the traits of these names, for a model that `most_entering` schools enter in a step."""
    species = focal_species(reader)

    def table(part: str) -> np.ndarray:
        return np.array([reader.each(f"{name}.trait.{part}.sp#", species) for name in names]).T

    mean, variance, noise, own_loci, own_alleles = map(
        table, ("mean", "var", "envvar", "nlocus", "nval")
    )
    year = reader.get("population.genotype.transmission.year.start")
    most_new = max(int(schools_per_spawning(reader).sum()), most_entering)
    reader.require()
    _warn_of_replaced_keys(reader, names, mean)
    loci = tuple(np.maximum(own_loci.max(axis=0), 1).tolist())
    if sum(loci) * max(most_new, len(species) * own_alleles.max()) > limits.ARRAY_VALUES:
        message = f"the traits have {sum(loci):,} loci, too many for this number of schools"
        raise InputError(reader.problem(GENETICS, None, message, "Use fewer loci or schools."))
    trait = np.arange(len(names)).repeat(loci)
    used = np.concatenate([np.arange(count) for count in loci]) < own_loci[:, trait]
    effect_sd = np.sqrt(variance / (2 * np.maximum(own_loci, 1)))
    most_alleles = int(own_alleles.max())
    return GeneticParams(
        mean=as_float32(mean),
        noise_sd=as_float32(np.sqrt(noise)),
        effect_sd=as_float32(used * effect_sd[:, trait]),
        alleles=(used * own_alleles[:, trait]).astype(np.int32),
        inherits_from=np.array(int(year) * steps_per_year(reader), np.int32),
        names=names,
        loci=loci,
        most_alleles=most_alleles,
        most_new_schools=Buffers.slots_for(most_new),
    )


def _warn_of_replaced_keys(reader: Reader, names: tuple[str, ...], mean: np.ndarray) -> None:
    """Whoever changes the species' own value would otherwise see no effect, and no reason."""
    keys = {name: f"species.bioen.maturity.{name}.sp#" for name in ("r", "m0", "m1")}
    keys["imax"] = ration_key(reader)
    for name, means in zip(names, mean.T, strict=True):
        for index, value in zip(focal_species(reader), means, strict=True):
            if name in keys and not np.isclose(reader.get(keys[name], index), value, 1e-3):
                message = f"the fish take this value from the trait {name}, whose mean differs"
                reader.warn(keys[name], index, message, f"Change {name}.trait.mean.sp# as well.")
