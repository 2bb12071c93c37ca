"""The section "Is this model plausible?"."""

import xarray as xr

from osmose_jax.analysis import plausibility as checks
from osmose_jax.analysis.records import settings
from osmose_jax.output.plots.plausibility import HEADINGS, against_expected
from osmose_jax.output.report.page import Content, Page, folded, note, number, picture, table, tag

SECTION = "Plausibility"
CAVEAT = (
    "Is this model plausible? These are checks that ecologists make before they trust one. The "
    "usual ranges are rules of thumb, and values outside them are flagged. A tuned model is a "
    "first guess and not yet an assessment, even if nothing is flagged."
)


def describe(page: Page, results: xr.Dataset, burn_in: float) -> None:
    if settings(results).get("simulation.schedule", "").lower() == "classic":
        return
    found = checks.plausibility(results, burn_in)
    page.add(SECTION, note(CAVEAT))
    if missing := [name for name in checks.VARIABLES if name not in results]:
        own = settings(results).get("output.variables", "").replace(";", ",").split(",")
        wanted = ",".join(dict.fromkeys(filter(None, [*own, *missing])))
        command = tag("code", f"--set output.variables={wanted}")
        page.add(SECTION, note("Some checks need more outputs. To see them, run with ", command))
    if found.empty:
        return
    flagged = found[found["flagged"]]
    page.card(
        "Flagged", f"{len(flagged)} of {len(found)}", "checks of plausibility", len(flagged) > 0
    )
    summary = [
        [
            f"{name}: {checks.CHECKS[name].meaning}",
            f"{checks.CHECKS[name].low:g} to {checks.CHECKS[name].high:g}",
            ", ".join(flagged["subject"][flagged["check"] == name]) or "none",
        ]
        for name in found["check"].unique()
    ]
    page.add(SECTION, table(["Check", "Usual range", "Flagged"], summary, words=3))
    of_species = ~found["check"].isin(["spectrum", "grazing"])
    for part in (found[of_species], found[~of_species]):
        cells: dict[tuple[str, str], Content] = {
            (row.subject, row.check): tag("strong", f"{number(row.value)} !")
            if row.flagged
            else number(row.value)
            for row in part.itertuples()
        }
        names = list(part["check"].unique())
        rows = [
            [x, *(cells.get((x, name), "") for name in names)] for x in part["subject"].unique()
        ]
        page.add(SECTION, *[table(["", *names], rows)] * bool(rows))
    ages = checks.by_age(results, burn_in)
    for name in HEADINGS:
        if name in ages and ages[name].count():
            page.add(SECTION, folded(HEADINGS[name], picture(against_expected(ages, name))))
