"""What the real GPU compilers make of a step of warp, and an estimate of its time on an A100.

Nothing here is measured on a GPU, and none is needed. In an environment of its own (6 GB):

    pip install ".[warp]" "jax[cuda12]==0.10.2" nvidia-cuda-cuobjdump nvidia-cuda-nvdisasm
    JAX_PLATFORMS=cpu python benchmarks/gpu_bound.py [CASE | CONFIG ...] [--designs] [--details]

For west-florida it goes on to whole commands, host included: see gpu_commands.py. It fails if that
case misses a target, or if any case has a loop that depends on the data or needs more memory than
a run plans for it.
"""

import argparse
import sys
from dataclasses import dataclass
from unittest import mock

import gpu_commands
import jax
import jax.numpy as jnp
from gpu_program import ARCHITECTURES, Step, assemble, compile_step
from gpu_simulator import Work, simulated
from speed_cases import CASES
from stepping import seconds_per_step, spun_up

import osmose_jax
from osmose_jax import recording, schedules
from osmose_jax.cli.options import parse_settings
from osmose_jax.kernels.backends.warp import launch, library
from osmose_jax.model import Model
from osmose_jax.state import State

# The assumptions, for a 40 GB A100. They were fixed before any design was compared. Work of
# different kinds is taken never to overlap.
LAUNCH_SECONDS = 5e-6
CLOCK = 1.41e9
ISSUE_RATE = 0.5 * 108 * 4 * CLOCK  # instructions of a warp a second: half of the peak
MEMORY_RATE = 0.7 * 1.555e12  # bytes a second
CACHE_RATE, FIRST_LEVEL_HITS = 2.5e12, 0.5  # the second-level cache serves stores and other loads
INSTRUCTION_CYCLES, LOAD_CYCLES = 6, 100  # for a warp that runs alone

MEMBERS, CORES, SIMULATED_MEMBERS = 1000, 8, 4
MOST_LAUNCHES, MOST_BYTES, MOST_SECONDS = 150, 2e6, 20e-6
REPORTED = ("west-florida", "west-florida-outputs", "benguela", "shin-cury-2001")
# Other sizes of team, and the most items for each of its threads.
DESIGNS = [((8, 16, 32), 5), ((32, 32, 32), 5), ((4, 8, 32), 7)]


@dataclass(frozen=True)
class Estimate:
    """Seconds of a step."""

    launching: float = 0.0  # for the batch
    longest_warp: float = 0.0  # the least that the fused kernels can take
    feeding: float = 0.0  # for each member
    rest: float = 0.0  # for each member

    def per_member(self, members: int) -> float:
        fused = max(self.longest_warp, members * self.feeding)
        return (self.launching + fused) / members + self.rest


def estimate(works: list[Work], step: Step | None, details: bool = False) -> Estimate:
    longest = feeding = 0.0
    for work in works:
        expansion = assemble(work.kernel, 80).code_length / work.code_length  # of PTX
        cycles = INSTRUCTION_CYCLES * expansion * work.instructions + LOAD_CYCLES * work.loads
        sectors = work.sectors_stored.sum() + (1 - FIRST_LEVEL_HITS) * work.sectors_loaded.sum()
        parts = {
            "instructions": expansion * work.instructions.sum() / ISSUE_RATE,
            "cache": 32 * sectors / CACHE_RATE,
            "memory": work.bytes_touched / MEMORY_RATE,
        }
        longest += cycles.max() / CLOCK
        feeding += sum(parts.values()) / SIMULATED_MEMBERS
        if details:
            busy = work.lane_instructions.sum() / work.instructions.sum()
            costs = (f"{name} {1e6 * x / SIMULATED_MEMBERS:.2f} us" for name, x in parts.items())
            print(f"    {work.kernel}: {', '.join(costs)}; {busy:.0f} of 32 threads are active")
    if step is None:
        return Estimate(0.0, longest, feeding)
    rest = {
        each: (each.instructions / ISSUE_RATE + each.bytes / MEMORY_RATE) / MEMBERS
        for each in step.launches
    }
    for each in sorted(rest, key=rest.__getitem__, reverse=True)[: 12 * details]:
        size = each.bytes / MEMBERS / 1e3
        print(f"    {each.name}: {1e6 * rest[each]:.2f} us, {size:.0f} kB")
    launching = LAUNCH_SECONDS * sum(each.runs for each in step.launches)
    return Estimate(launching, longest, feeding, sum(map(rest.__getitem__, step.launches)))


def fused_work(model: Model, batch: State) -> list[Work]:
    """Take one step with the fused kernels in the simulator."""

    def recorded(state: State) -> tuple:
        state, events = schedules.step(model, state, backend="warp")
        return state, recording.sample(model, events)

    with simulated() as works:
        jax.block_until_ready(jax.jit(jax.vmap(recorded))(batch))
    return works


def report(case: str, options: argparse.Namespace) -> bool:
    """Print the figures of a case, and return whether it meets its targets."""
    source, overrides = CASES.get(case, (case, {}))
    model = osmose_jax.load(source, overrides | parse_settings(options.set))
    years, details = options.years, options.details
    states = [spun_up(model, years, "native", each) for each in range(SIMULATED_MEMBERS)]
    buffers = max((state.buffers for state in states), key=lambda each: each.schools)
    batch = jax.tree.map(lambda *x: jnp.stack(x), *(state.resized(buffers) for state in states))
    native = seconds_per_step(model, states[0], model.structure.steps_per_year, "native")
    print(f"{case}, {int(states[0].schools.alive.sum()):,} schools in {buffers.schools:,} slots")

    steps = {each: compile_step(model, buffers, MEMBERS, each) for each in ARCHITECTURES}
    step, works, spills = steps[80], fused_work(model, batch), 0
    launches = sum(each.runs for each in step.launches)
    print(f"  {launches} launches a step, and {step.open_loops} loops that depend on the data")
    memory = step.member_bytes / 1e6, step.planned_bytes / 1e6
    print("  {:.2f} MB of device memory a member, for which a run plans {:.2f}".format(*memory))
    for architecture, compiled in steps.items():
        codes = {each.kernel: assemble(each.kernel, architecture) for each in works}
        own = (f"{name} {x.spills} (with {x.registers} registers)" for name, x in codes.items())
        print(f"  bytes spilt on sm_{architecture}: XLA's {compiled.spills}, {', '.join(own)}")
        spills += compiled.spills + sum(code.spills for code in codes.values())

    time = estimate(works, step, details)
    sizes = ", ".join(f"{1e6 * time.per_member(n):.1f} at {n:,}" for n in (10, 100, MEMBERS))
    print(f"  ESTIMATE in us a member and step: {sizes} members")
    print(f"  of which the fused kernels {1e6 * time.feeding:.1f}, XLA's {1e6 * time.rest:.1f}")
    print(f"  the longest warp takes {1e6 * time.longest_warp:.0f} us")
    even = next((n for n in range(1, 10**4) if time.per_member(n) < native / CORES), "no number of")
    print(f"  native takes {1e6 * native:.0f} us here; {even} members overtake {CORES} cores")
    for teams, items in DESIGNS if options.designs else ():
        with mock.patch.multiple(launch, TEAMS=teams, ITEMS_PER_LANE=items):
            library.kernel.cache_clear()
            other = estimate(fused_work(model, batch), None, details)
        library.kernel.cache_clear()
        found = f"{1e6 * other.feeding:.1f} us, longest warp {1e6 * other.longest_warp:.0f} us"
        print(f"  teams of {teams}, {items} items a thread: {found}")
    is_small = launches <= MOST_LAUNCHES and step.member_bytes <= MOST_BYTES
    is_met = is_small and spills == 0 and time.per_member(MEMBERS) <= MOST_SECONDS
    if case == "west-florida":
        figures = gpu_commands.Figures(time.launching, time.feeding + time.rest, step.compiling)
        is_met &= gpu_commands.report(figures, [*gpu_commands.COMMANDS])
    is_sound = step.open_loops == 0 and step.member_bytes <= step.planned_bytes
    return is_sound and (is_met or case != "west-florida")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=REPORTED, help=f"of {list(CASES)}, or paths")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE")
    parser.add_argument("--years", type=int, default=20, help="of spin-up")
    parser.add_argument("--designs", action="store_true", help="compare sizes of team")
    parser.add_argument("--details", action="store_true", help="list the dearest kernels")
    options = parser.parse_args()
    missed = [each for each in options.cases if not report(each, options)]
    sys.exit(f"A target is missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
