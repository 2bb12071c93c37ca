"""A noisy community in NumPy, with yearly deviates of fishing and of recruitment."""

import numpy as np
from scipy import sparse

from osmose_jax.calibration.slopes import Layout
from osmose_jax.calibration.smoother import Smoother

SD_F, SD_RECRUITS, CVS = 0.4, 0.3, np.array([0.15, 0.05])


class ToySea:
    """The parameters are deviates on (kind, species, year), then a few that hold throughout."""

    def __init__(self, species=6, years=15, noise=0.3, shared=2, strength=0.2):
        self.species, self.years, self.noise, self.strength = species, years, noise, strength
        random = np.random.default_rng(0)
        self.web = 0.1 * random.standard_normal((species, species)) * (1 - np.eye(species))
        self.food = random.standard_normal((shared, species))
        self.deviates = 2 * species * years
        self.dimension = self.deviates + shared

    def observe(self, members, random):
        """Return ln biomass and ln catch over their cv, on (member, species x kind x year)."""
        shape = (len(members), 2, self.species, self.years)
        fishing, recruits = members[:, : self.deviates].reshape(shape).swapaxes(0, 1)
        food = self.strength * members[:, self.deviates :] @ self.food
        stock, young, seen = np.ones_like(food), np.ones_like(food), []
        for year in range(self.years):
            rate = 0.3 * np.exp(SD_F * fishing[..., year])
            stock = (stock + 0.8 * young) * np.exp(-0.29 - rate + np.log(stock) @ self.web)
            stock = np.clip(stock, 1e-6, 1e6)
            luck = SD_RECRUITS * recruits[..., year] + self.noise * random.normal(size=food.shape)
            young = 2 * stock / (1 + stock) * np.exp(luck + food)
            seen.append(np.log(np.stack([stock, stock * np.expm1(rate)], axis=-1)) / CVS)
        return np.stack(seen, axis=-1).reshape(len(members), -1)

    def layout(self):
        species, kind, year = np.indices((self.species, 2, self.years)).reshape(3, -1)
        lever, owner, begins = np.indices((2, self.species, self.years)).reshape(3, -1)
        shared = np.ones(self.dimension - self.deviates)
        return Layout(
            series=2 * species + kind,
            species=species,
            first=year,
            last=year + 1,
            key=np.append(lever * self.species + owner, -1 - np.arange(len(shared))),
            begins=np.append(begins, -np.inf * shared),
            ends=np.append(begins + 1, np.inf * shared),
            acts_on=np.vstack([np.eye(self.species)[owner], np.outer(shared, [1] * self.species)])
            > 0,
        )

    def twin(self, seed):
        """Return true parameters, and the function that gives members' misfits."""
        random = np.random.default_rng([1, seed])
        truth = random.standard_normal(self.dimension)
        data = self.observe(truth[None], random)
        data += random.standard_normal(data.shape)
        return truth, lambda members: self.observe(members, random) - data


def smooth(misfits, layout, members=98, generations=6, seed=0, start=0.0, spread=1.0):
    """Return the smoother under a standard normal prior, and its last members."""
    ones = np.ones(len(layout.key))
    smoother = Smoother(sparse.eye_array(len(ones)).tocsr(), layout, start * ones, spread * ones)
    smoother.search(np.arange(len(ones)))
    for _ in range(generations):
        drawn = smoother.ask(seed, members)
        each = misfits(drawn)
        smoother.tell(drawn, each, np.isfinite(each).all(axis=1))
    return smoother, drawn
