"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich import progress as bars
from rich.console import Console

LOG_SECONDS = 30.0


@contextlib.contextmanager
def progress_bar(
    unit: str, total: float, done: float = 0, shown: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the amount done, out of `total` of `unit` ("years")."""
    console = Console(stderr=True)
    if not shown:
        yield lambda _: None
    elif not console.is_terminal:
        yield _log_lines(unit, total)
    else:
        with bars.Progress(
            bars.SpinnerColumn(),
            bars.BarColumn(),
            bars.TextColumn(f"{{task.completed:,.0f}} of {total:,.0f} {unit}"),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            console=console,
            refresh_per_second=4,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(unit, total=total, completed=done)  # type: ignore[arg-type]
            yield lambda done: bar.update(task, completed=done)


def _log_lines(unit: str, total: float) -> Callable[[float], None]:
    started = printed = time.monotonic()

    def update(done: float) -> None:
        nonlocal printed
        now = time.monotonic()
        if now - printed >= LOG_SECONDS or done >= total:
            printed = now
            print(f"{done:,.0f} of {total:,.0f} {unit} in {now - started:,.1f} s", file=sys.stderr)

    return update
