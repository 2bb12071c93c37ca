"""Inheritance against the theory of populations."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from osmose_jax.kernels.modern import energy, genetics
from osmose_jax.state import Genes, Schools
from tests.modules import bay

MARKER, MARKERS = 2, slice(9, 17)  # the trait, and its loci after those of imax and m0
LOCI, LATE = 17, 10_000  # a step at which eggs inherit


def keys(count):
    return np.random.default_rng(0).integers(2**32, size=(count, 2), dtype=np.uint32)


def pool(slots, alive, params):
    """Return herring in the slots `alive`, without genotypes."""
    abundance = jnp.zeros(slots).at[alive].set(1.0)
    genes, species = Genes.empty(slots, params.loci), jnp.ones(slots, jnp.int32)
    return dataclasses.replace(
        Schools.empty(slots), species=species, abundance=abundance, genes=genes
    )


def offspring(parents, laid, count, key, effects, params):
    """Return the genes of `count` new schools, which hatch in the slots after the parents'."""
    first = len(laid)
    slots = len(parents.species)
    after = dataclasses.replace(parents, abundance=1.0 * (jnp.arange(slots) < first + count))
    laid = jnp.pad(laid, (0, slots - first))
    genes = genetics.inherit(after, parents, laid, LATE, key, effects, params).genes
    return jax.tree.map(lambda rows: rows[first : first + count], genes)


@pytest.fixture(scope="module")
def params():
    return bay.params_of(bay.bay()).genetics


def test_neutral_alleles_drift_as_in_a_wright_fisher_population(params):
    """Heterozygosity falls by 1 / 2N a generation, and the mean of a neutral trait wanders."""
    size, generations = 20, 30

    def lineage(key):
        effects = genetics.draw_effects(key, params)
        start = genetics.first_genes(pool(64, slice(size), params), size, ~key, effects, params)

        def generation(parents, number):
            genes = offspring(parents, jnp.ones(size), size, key + number, effects, params)
            placed = jax.tree.map(lambda old, new: old.at[:size].set(new), parents.genes, genes)
            seen = parents.genes.alleles[:size].reshape(2 * size, LOCI)[:, MARKERS]
            differ = (seen[:, None] != seen).mean()
            record = differ, parents.genes.value[:size, MARKER].mean()
            return dataclasses.replace(parents, genes=placed), record

        return jax.lax.scan(generation, start, jnp.arange(1, generations + 1, dtype="uint32"))[1]

    diversity, mean = jax.jit(jax.vmap(lineage))(keys(600))
    kept = (1 - 1 / (2 * size)) ** np.arange(generations)
    np.testing.assert_allclose(diversity.mean(axis=0), 5 / 6 * (1 - 1 / 40) * kept, 0.02)
    moved, variance = mean[:, -1] - mean[:, 0], 5 / 6 * (1 - 1 / 40)
    assert abs(moved.mean()) < 0.12
    assert float(moved.var()) == pytest.approx(2 * variance * (1 - kept[-1]), rel=0.17)


def test_founders_have_the_configured_variances(params):
    def founders(key):
        effects = genetics.draw_effects(key, params)
        return genetics.first_genes(pool(200, slice(200), params), 200, ~key, effects, params).genes

    genes = jax.jit(jax.vmap(founders))(keys(200))
    # Six alleles are a sample of the normal law, which has 5/6 of its variance.
    np.testing.assert_allclose(genes.value.var(axis=1).mean(axis=0), [0, 2 * 5 / 6, 5 / 6], 0.06)
    np.testing.assert_allclose(genes.noise.var(axis=(0, 1)), [0, 2, 0], 0.03)
    np.testing.assert_allclose(np.bincount(genes.alleles.ravel()) / genes.alleles.size, 1 / 6, 0.02)


def test_parents_are_drawn_by_their_eggs_from_their_own_species():
    draw = np.random.default_rng(0)
    owner, laid = draw.integers(3, size=100), draw.random(100) ** 3 * 1e12
    laid = np.where((owner == 2) | (draw.random(100) < 0.3), 0, laid).astype("f4")
    species = np.arange(60_000) % 3
    parents, exist = jax.jit(genetics.draw_parents, static_argnums=4)(
        laid, owner, species, keys(60_000), 3
    )
    np.testing.assert_array_equal(exist, species != 2)
    for own in (0, 1):
        counts = np.bincount(np.ravel(parents[species == own]), minlength=100)
        expected = np.where(owner == own, laid, 0) / laid[owner == own].sum() * 40_000
        assert (np.abs(counts - expected) <= 4.5 * np.sqrt(expected)).all()


def test_a_child_has_one_allele_of_each_parent_whatever_the_size_of_the_pool(params):
    effects = genetics.draw_effects(keys(1)[0], params)

    @jax.jit
    def children(parents):
        own = jnp.array([[0, 1], [2, 3]], jnp.uint8).repeat(LOCI, axis=1)
        genes = dataclasses.replace(parents.genes, alleles=parents.genes.alleles.at[:2].set(own))
        parents = dataclasses.replace(parents, genes=genes)
        return offspring(parents, jnp.ones(2), 30, keys(2)[1], effects, params)

    small, large = (children(pool(slots, slice(2), params)) for slots in (32, 100))
    jax.tree.map(np.testing.assert_array_equal, small, large)
    gametes = np.asarray(small.alleles).reshape(60, LOCI)
    assert {frozenset(gamete.tolist()) for gamete in gametes} == {
        frozenset({0, 1}),
        frozenset({2, 3}),
    }
    added = (params.effect_sd[1, :, None] * effects[1])[np.arange(LOCI), gametes][:, MARKERS]
    np.testing.assert_allclose(small.value[:, MARKER], added.reshape(30, -1).sum(axis=1), atol=1e-5)


def test_a_bolder_fish_eats_more_and_dies_more():
    params, fish = bay.params_of(bay.bay()), bay.schools()
    blank = Genes.empty(256, params.genetics.loci)
    plain = dataclasses.replace(fish, genes=blank, age=fish.age + bay.STEPS)
    extra = {"value": blank.value.at[:, 0].set(0.5), "noise": blank.noise.at[:, 0].set(0.25)}
    bold = dataclasses.replace(plain, genes=dataclasses.replace(blank, **extra))
    imax = np.array([12, 14, 18])[fish.species]
    ration, rate = jax.jit(energy.ration), jax.jit(energy.foraging_rate)
    np.testing.assert_allclose(ration(bold, params) / ration(plain, params), 1 + 0.75 / imax, 1e-5)
    np.testing.assert_allclose(rate(bold, params), 0.1 / bay.STEPS * np.exp(0.75), 1e-5)
