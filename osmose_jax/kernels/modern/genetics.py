"""Genotypes: the alleles of a replicate, the traits that they give, and their inheritance.

All the fish of a school share one diploid genotype. Loci are unlinked and never mutate. The draws
for a new school depend on the key and on its rank among the new schools of the step.
"""

import dataclasses
import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.segments import sum_by
from osmose_jax.kernels.shortcuts import kept
from osmose_jax.kernels.slots import count_below
from osmose_jax.kernels.sums import row_sums, running_count
from osmose_jax.model.energy import GeneticParams, Traits
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import Genes, Schools

Key = UInt32[Array, " 2"]
Effects = Float[Array, "species locus allele"]

_TICKETS = 2**30  # shared among a species' parents; their sum must fit an int32
_BLOCK = 32  # slots; parents are sought among blocks, then within one


def traits_of(schools: Schools, params: ModernParams) -> Traits:
    """Return each school's traits: its own where genes set them, or else its species'."""
    assert params.energy is not None
    traits = jax.tree.map(lambda table: take(table, schools.species), params.energy.traits)
    if (genetics := params.genetics) is None or (genes := schools.genes) is None:
        return traits
    is_focal, own = schools.species < len(genetics.mean), {}
    for index, name in enumerate(genetics.names):
        if name in vars(traits):
            mean = take(genetics.mean[:, index], schools.species)
            value = mean + genes.value[:, index] + genes.noise[:, index]
            own[name] = kept(jnp.where(is_focal, value, getattr(traits, name)))
    return dataclasses.replace(traits, **own)


def draw_effects(key: Key, params: GeneticParams) -> Effects:
    """Return what each allele adds to its trait in one replicate, in standard deviations."""
    shape = (*params.effect_sd.shape, params.most_alleles)
    return _normal(draws.bits(key, int(np.prod(shape)))).reshape(shape)


def first_genes(
    schools: Schools, count: int, key: Key, effects: Effects, params: GeneticParams
) -> Schools:
    """Give the first `count` slots genotypes from the first alleles."""
    return _from_first_alleles(schools, schools, jax.lax.iota("int32", count), key, effects, params)


def genes_of_arrivals(
    after: Schools, before: Schools, most: int, key: Key, effects: Effects, params: GeneticParams
) -> Schools:
    """Give the schools that have just entered, `most` at most, genotypes from the first alleles."""
    return _from_first_alleles(after, before, _newcomers(after, before, most), key, effects, params)


def inherit(
    after: Schools,
    before: Schools,
    laid: Float[Array, " school"] | None,
    step: Int[Array, ""],
    key: Key,
    effects: Effects | None,
    params: GeneticParams | None,
) -> Schools:
    """Give each school that has just hatched one allele at each locus from each of two parents.

    Parents are drawn, with replacement, in proportion to the eggs that they have `laid`. Seeded
    eggs, and all eggs before inheritance starts, draw from the first alleles instead.
    """
    if params is None:
        return after
    assert before.genes is not None and laid is not None and effects is not None
    slot = _newcomers(after, before, params.most_new_schools)
    species = take(after.species, slot)
    picks, toss, noise = _draws(key, species, params)
    parents, exist = draw_parents(laid, before.species, species, picks, len(params.mean))
    pairs = before.genes.alleles[parents].reshape(len(slot), 2, 2, -1)  # parent, copy, locus
    first_copy = toss.reshape(len(slot), 2, -1) < np.uint32(2**31)
    gametes = jnp.where(first_copy, pairs[:, :, 0], pairs[:, :, 1]).reshape(len(slot), -1)
    inherits = exist & (step >= params.inherits_from)
    alleles = jnp.where(inherits[:, None], gametes, _first_alleles(toss, species, params))
    new = _genes(alleles, noise, species, effects, params)
    return dataclasses.replace(after, genes=_placed(before.genes, slot, new))


def draw_parents(
    laid: Float[Array, " school"],
    owner: Int[Array, " school"],
    species: Int[Array, " new"],
    picks: UInt32[Array, "new 2"],
    species_count: int,
) -> tuple[Int[Array, "new 2"], Bool[Array, " new"]]:
    """Return the slots of two parents for each new school, and whether its species has any.

    Each school holds whole tickets in proportion to its eggs. Whole numbers add up exactly in any
    order, so the size of the pool changes no draw.
    """
    total = take(sum_by(laid, owner, species_count), owner)
    tickets = (laid / jnp.where(total > 0, total, 1.0) * _TICKETS).astype(jnp.int32)
    tickets, owner = (
        jnp.pad(values, (0, -len(values) % _BLOCK)).reshape(-1, _BLOCK)
        for values in (tickets, owner)
    )
    blocks = len(tickets)
    part = owner * blocks + jax.lax.iota("int32", blocks)[:, None]
    held = jax.ops.segment_sum(tickets.ravel(), part.ravel(), species_count * blocks)
    so_far = running_count(held.reshape(species_count, blocks))
    row = species[:, None]
    issued = take(so_far[:, -1], row)
    drawn = (_uniform(picks) * issued.astype(jnp.float32)).astype(jnp.int32)
    drawn = jnp.minimum(drawn, issued - 1)

    block = count_below(so_far, drawn + 1, row)
    drawn -= jnp.where(block > 0, take(so_far, row, jnp.maximum(block - 1, 0)), 0)
    within = jnp.where(owner[block] == species[:, None, None], tickets[block], 0)
    place = (running_count(within) <= drawn[..., None]).sum(axis=2, dtype=jnp.int32)
    return kept(block * _BLOCK + place), issued[:, 0] > 0


def _from_first_alleles(
    after: Schools, before: Schools, slot: Array, key: Key, effects: Effects, params: GeneticParams
) -> Schools:
    assert before.genes is not None
    species = take(after.species, slot)
    _, toss, noise = _draws(key, species, params)
    new = _genes(_first_alleles(toss, species, params), noise, species, effects, params)
    return dataclasses.replace(after, genes=_placed(before.genes, slot, new))


def _newcomers(after: Schools, before: Schools, most: int) -> Int[Array, " new"]:
    """Return the slots that have been filled, padded with one beyond the pool."""
    so_far = running_count(after.alive & ~before.alive)
    return kept(count_below(so_far, 1 + jax.lax.iota("int32", most)))


def _draws(key: Key, species: Array, params: GeneticParams) -> tuple[Array, Array, Array]:
    """Return each new school's random bits for its parents and its alleles, and its noise."""
    copies = 2 * sum(params.loci)
    width = 2 + copies + len(params.names)
    bits = draws.bits(key, len(species) * width).reshape(len(species), width)
    noise = params.noise_sd[species] * _normal(bits[:, 2 + copies :])
    return bits[:, :2], bits[:, 2 : 2 + copies], noise


def _first_alleles(toss: Array, species: Array, params: GeneticParams) -> Array:
    choices = jnp.tile(params.alleles, 2)[species].astype(jnp.uint32)
    return (((toss >> 8) * choices) >> 24).astype(jnp.uint8)


def _genes(
    alleles: Array, noise: Array, species: Array, effects: Effects, params: GeneticParams
) -> Genes:
    loci = sum(params.loci)
    locus = jax.lax.iota("int32", loci)
    numbers = kept(alleles.astype(jnp.int32))
    first, second = (
        take(effects, species[:, None], locus, copy) for copy in jnp.split(numbers, 2, axis=1)
    )
    ends = itertools.pairwise([0, *itertools.accumulate(params.loci)])
    added = params.effect_sd[species] * (first + second)
    value = jnp.stack([row_sums(added[:, start:end]) for start, end in ends], axis=1)
    return Genes(numbers.astype(alleles.dtype), value, noise)


def _placed(pool: Genes, slot: Array, new: Genes) -> Genes:
    return jax.tree.map(lambda rows, values: rows.at[slot].set(values, mode="drop"), pool, new)


def _normal(bits: UInt32[Array, "..."]) -> Float[Array, "..."]:
    centred = 2 * _uniform(bits) - 1 + np.float32(2.0**-24)
    return np.float32(np.sqrt(2)) * jax.lax.erf_inv(centred)


def _uniform(bits: UInt32[Array, "..."]) -> Float[Array, "..."]:
    return (bits >> 8).astype(jnp.int32).astype(jnp.float32) * np.float32(2.0**-24)
