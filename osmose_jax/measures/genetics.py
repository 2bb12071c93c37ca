"""Measures of the genetic module."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.measures.census import Census, Column
from osmose_jax.measures.measure import Java, Measure
from osmose_jax.model.variables import Over
from osmose_jax.state import Genes


def _genes(step: Census) -> Genes:
    assert step.end.genes is not None
    return step.end.genes


def _traits(step: Census) -> Column:
    return step.model.params.genetics.mean.at[step.species].get(mode="clip") + _genes(step).value


def _by_trait(step: Census, weights: Array | None) -> Column:
    return jnp.broadcast_to(jnp.asarray(weights, "f4")[:, None], _genes(step).value.shape)


def _fish(step: Census) -> Column:
    return _by_trait(step, step.end.abundance)


def _deviations(step: Census) -> Column:
    """From the configured mean, so that a variance keeps its digits."""
    return _fish(step) * _genes(step).value


def _copies(step: Census) -> list[Int[Array, "school locus"]]:
    return jnp.split(_genes(step).alleles.astype(jnp.int32), 2, axis=1)


def _fish_by_locus(step: Census) -> Column:
    """As in Java, the schools that live through a step count as they began it."""
    used = step.model.params.genetics.alleles.at[step.species].get(mode="clip") > 0
    return jnp.where(used & step.end.alive[:, None], step.start.abundance[:, None], 0.0)


def _allele_copies(step: Census) -> Column:
    kinds = jax.lax.iota("int32", step.model.params.genetics.most_alleles)
    first, second = ((copy[..., None] == kinds).astype(jnp.float32) for copy in _copies(step))
    return _fish_by_locus(step)[..., None] * (first + second)


# fmt: off
_of_traits = functools.partial(Measure, "1", axis="trait", needs="genetics")
_of_loci = functools.partial(Measure, axis="locus", needs="genetics")

MEASURES = {
    "trait_mean": _of_traits(
        "mean genetic value of each trait", _traits, mean_over=_fish,
        java=Java({"evolvingtraits": ""}, {"": "EvolvingTrait"})),
    "trait_variance": _of_traits(
        "genetic variance of each trait",
        (lambda step: _deviations(step) * _genes(step).value, _deviations, _fish), Over.VARIANCE),
    "parent_trait": _of_traits(
        "mean genetic value of the parents, weighted by eggs", _traits,
        mean_over=lambda step: _by_trait(step, step.events.laid),
        java=Java(
            {"meanTraits.parents": ""}, {"": "Genetic/meanTraitsParents"},
            netcdf_name="meanGenotype")),
    "newborn_trait": _of_traits(
        "mean genetic value of the new schools", _traits,
        mean_over=lambda step: _by_trait(step, step.start.alive & (step.start.age == 0)),
        java=Java(
            {"meanTraits.newborn": ""}, {"": "Genetic/meanTraitsNewborn"},
            netcdf_name="meanGenotype")),
    "allele_frequency": _of_loci(
        "%", "frequency of each allele", _allele_copies, Over.SHARE, axis="locus allele",
        java=Java(
            {"allele.frequency": ""}, {"": "Genetic/alleleFrequency"},
            netcdf_name="allele_occurrence_frequency")),
    "expected_heterozygosity": _of_loci(
        "1", "chance that two alleles differ", _allele_copies, Over.DIVERSITY,
        java=Java({"expected.heterozygosity": ""}, {"": "Genetic/expectedHtz"})),
    "observed_heterozygosity": _of_loci(
        "1", "share of heterozygous fish", lambda step: jnp.not_equal(*_copies(step)),
        mean_over=_fish_by_locus,
        java=Java({"observed.heterozygosity": ""}, {"": "Genetic/observedHtz"})),
}
# fmt: on
