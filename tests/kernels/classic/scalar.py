"""Foraging and predation of the 2001 model, one school at a time in plain Python."""

import numpy as np

GOLDEN, WORD = 0x9E3779B9, 2**32


def mix(value):
    value %= WORD
    value = (value ^ value >> 16) * 0x85EBCA6B % WORD
    value = (value ^ value >> 13) * 0xC2B2AE35 % WORD
    return value ^ value >> 16


class Sea:
    def __init__(self, schools, within, appetite, traits):
        self.cell, self.turn = schools.cell.tolist(), schools.turn.tolist()
        self.length, self.reach = schools.length.tolist(), schools.reach.tolist()
        self.left = schools.biomass.tolist()
        self.within, self.appetite, self.traits = within, appetite.tolist(), traits
        self.success = np.zeros(len(self.cell))
        self.eaten, self.lost = np.zeros(traits.shape), np.zeros(traits.shape)
        self.queue = sorted(range(len(self.cell)), key=self.turn.__getitem__)
        self.predators = [school for school in self.queue if self.reach[school] > 0]

    def members(self, cell):
        return [school for school in self.queue if self.cell[school] == cell]

    def fits(self, prey, predator):
        return self.length[prey] <= self.reach[predator]

    def best_cell(self, school):
        here, within, food = self.cell[school], self.within, {}
        for cell in within.neighbours[here].tolist():
            if cell == here or (cell >= 0 and within.open[within.area[school], cell]):
                food[cell] = sum(self.left[p] for p in self.members(cell) if self.fits(p, school))
        tied = [cell for cell in food if food[cell] >= max(food.values()) * within.tie_level]
        return max(tied, key=lambda cell: mix(int(within.taste[school]) + cell * GOLDEN))

    def eat(self, predator, menu):
        hunger = ration = self.appetite[predator] * self.left[predator]
        for prey in menu:
            tonnes = min(hunger, self.left[prey]) if self.fits(prey, predator) else 0
            hunger -= tonnes
            self.left[prey] -= tonnes
            self.eaten[predator] += tonnes * self.traits[prey]
            self.lost[prey] += tonnes * self.traits[predator]
        self.success[predator] = 1 - hunger / ration if ration else 0

    def forage(self):
        chosen = {school: self.best_cell(school) for school in self.predators}
        self.cell = [chosen.get(school, cell) for school, cell in enumerate(self.cell)]

    def predate(self):
        for predator in self.predators:
            members = self.members(self.cell[predator])
            circle = 1 << (len(members) - 1).bit_length()
            start = mix(self.turn[predator] + GOLDEN)
            walk = [(start + (mix(start) | 1) * step) % circle for step in range(circle)]
            self.eat(predator, [members[place] for place in walk if place < len(members)])

    def roam(self, feeds):
        for school in self.predators:
            self.cell[school] = self.best_cell(school)
            if feeds:
                seed = mix(self.turn[school] + GOLDEN)
                members = self.members(self.cell[school])
                self.eat(school, sorted(members, key=lambda prey: mix(seed ^ self.turn[prey])))
