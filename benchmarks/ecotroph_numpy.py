"""EcoTroph's diagnosis in plain NumPy, one scenario a call.

It is the baseline of ecotroph_speed.py, and the tests' independent version of the model. Each
pass follows the order of the R package, with array operations over the trophic classes.
"""

import numpy as np

LEVELS = np.concatenate([[1.0], np.arange(20, 71) / 10])
WIDTHS = np.where(LEVELS < 2, 1.0, 0.1)
FITTED, TOP = (LEVELS > 5.05) & (LEVELS < 5.65), LEVELS > 5.65
GAPS = LEVELS[None, :] - LEVELS[:, None]
PREDATORS = ((GAPS > 0.75) & (GAPS < 1.35)).astype(float)


def settled(old, new):
    """Whether no production and no speed moved by more than the JAX version allows."""
    return all(np.all(abs(b - a) <= 1e-11 * abs(b)) for a, b in zip(old, new, strict=True))


def diagnose(
    reference, effort, top_down=0.4, shape=0.5, biomass_input=0.0, window=PREDATORS, stop=settled
):
    """Return biomass, production and speed of the whole and the accessible flow, and the catch.

    The accessible arrays start at level 2: nothing may be accessible at level 1.
    """
    catch = np.asarray(effort) @ reference.fleet_catch
    whole = _Flow(reference.biomass, reference.production, reference.catch, catch, first=0)
    accessible = _Flow(
        reference.accessible_biomass, reference.accessible_production, reference.catch, catch, 1
    )
    extrapolate = np.any(np.asarray(effort) != 1)
    reference_predators = window[~TOP] @ reference.biomass
    predation = np.ones(len(LEVELS))
    for _ in range(2000):
        old = whole.production, whole.speed
        animals = (whole.production / whole.speed)[1:].sum() / reference.biomass[1:].sum()
        whole.carry(reference.production[0] * (1 - biomass_input + biomass_input * animals))
        entering = whole.production[1] / reference.production[1]
        accessible.carry(reference.accessible_production[1] * entering)
        predators = window[~TOP] @ whole.biomass / reference_predators
        predation[~TOP] = 1 + top_down * (predators**shape - 1)
        whole.update_speed(predation, extrapolate)
        accessible.update_speed(predation, extrapolate)
        if stop(old, (whole.production, whole.speed)):
            return {
                "B": whole.biomass,
                "P": whole.production,
                "Kin": whole.speed,
                "B_acc": accessible.biomass,
                "P_acc": accessible.production,
                "Kin_acc": accessible.speed,
                "Y_tot": accessible.mortality * accessible.biomass,
            }
    raise RuntimeError("no convergence")


class _Flow:
    """The whole or the accessible flow, from the class `first` up."""

    def __init__(self, biomass, production, reference_catch, catch, first):
        self.rows = rows = slice(first, None)
        self.biomass, self.production = biomass[rows], production[rows]
        density = self.production / WIDTHS[rows]
        loss = np.log(density[:-1] / density[1:]) / WIDTHS[rows][:-1]
        self.natural_loss = loss - (reference_catch[rows] / self.production)[:-1]
        self.natural_mortality = (self.production - reference_catch[rows]) / self.biomass
        self.mortality = catch[rows] / self.biomass
        self.speed = self.natural_mortality + self.mortality

    def carry(self, first_production):
        widths = WIDTHS[self.rows]
        loss = (self.natural_loss + (self.mortality / self.speed)[:-1]) * widths[:-1]
        surviving = np.exp(-np.concatenate([[0.0], np.cumsum(loss)]))
        self.production = first_production / widths[0] * surviving * widths
        self.biomass = self.production / self.speed

    def update_speed(self, predation, extrapolate):
        self.speed = self.natural_mortality * predation[self.rows] + self.mortality
        if extrapolate:
            line = np.polyfit(LEVELS[FITTED], np.log(self.speed[FITTED[self.rows]]), 1)
            self.speed[TOP[self.rows]] = np.exp(np.polyval(line, LEVELS[TOP]))
