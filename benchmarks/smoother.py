"""The smoother's own time and memory for one generation, with 3,000 parameters and 20,250 data.

    python benchmarks/smoother.py

No model is run. Each of 15 species has 4 kinds of deviates and 27 series of data over 50 years, and
the data are a linear function of the deviates, with noise. The time is that of learning from six
generations of 100 members, and of taking a step and drawing the next members.
"""

import resource
import time

import numpy as np
from scipy import sparse

from osmose_jax.calibration.slopes import Layout, Runs, learn_slopes
from osmose_jax.calibration.smoother import Smoother

SPECIES, KINDS, SERIES, YEARS, MEMBERS = 15, 4, 27, 50, 100


def main():
    random = np.random.default_rng(0)
    species, series, year = np.indices((SPECIES, SERIES, YEARS)).reshape(3, -1)
    owner, kind, begins = np.indices((SPECIES, KINDS, YEARS)).reshape(3, -1)
    data = species * SERIES + series, species, year, year + 1
    layout = Layout(*data, owner * KINDS + kind, begins, begins + 1, np.eye(SPECIES)[owner] > 0)
    effects = random.standard_normal((SPECIES, SERIES, KINDS))

    def misfits(members):
        seen = (effects @ members.reshape(MEMBERS, SPECIES, KINDS, YEARS)).reshape(MEMBERS, -1)
        return seen + random.standard_normal(seen.shape)

    ones = np.ones(len(owner))
    smoother = Smoother(sparse.eye_array(len(ones)).tocsr(), layout, 0 * ones, ones)
    smoother.search(np.arange(len(ones)))
    members = smoother.ask(0, MEMBERS)
    seen, started = misfits(members), time.process_time()
    smoother.tell(members, seen, np.ones(MEMBERS, bool))
    smoother.ask(0, MEMBERS)
    print(f"The first generation, step and draw included: {time.process_time() - started:.0f} s")
    drawn = random.standard_normal((6, MEMBERS, len(ones)))
    generations, started = [Runs(each, misfits(each)) for each in drawn], time.process_time()
    learn_slopes(generations, layout)
    print(f"The slopes from six generations: {time.process_time() - started:.0f} s")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")


if __name__ == "__main__":
    main()
