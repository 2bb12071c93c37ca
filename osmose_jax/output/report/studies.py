"""The sections of a study of reference points or of scenarios."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from osmose_jax.analysis import studies
from osmose_jax.analysis.indicators import TITLES
from osmose_jax.model.dates import Dates
from osmose_jax.output import plots
from osmose_jax.output.report import fleets, provenance
from osmose_jax.output.report.cells import change_of, with_interval
from osmose_jax.output.report.page import (
    Content,
    Page,
    counted,
    download,
    folded,
    note,
    number,
    picture,
    table,
    tag,
    tonnes,
)

_REFERENCE_COLUMNS = {
    "f_present": "Present F",
    "f_msy": "FMSY",
    "f_95": "F for 95% of MSY",
    "msy": "MSY (t a year)",
    "b_msy": "BMSY (t)",
    "b_unfished": "Unfished biomass (t)",
    "f_collapse": "F at collapse",
}
_RISKS = {  # each with its limit, the heading of that, and its meaning
    "ices_risk": (
        "ssb_limit",
        "Limit of spawners (t)",
        "Largest yearly risk, as ICES defines it: the share of the replicates whose spawning "
        "biomass is below the limit, in the year in which that share is highest.",
    ),
    "risk": (
        "limit",
        "Limit of biomass (t)",
        "The share of the replicates whose biomass is below the limit in at least one year.",
    ),
}
_FEWEST_FOR_RISK = 60  # replicates; then 0.95 ** 60, the odds of seeing no fall, is below 5%


def describe(page: Page, findings: xr.Dataset) -> None:
    attrs, kind = findings.attrs, findings.attrs["study"]
    sets, dates = attrs["parameter_sets"], Dates.of_results(attrs)
    page.summary = (
        f"{counted(int(attrs['replicates']), 'replicate')}"
        f"{f' with {sets} parameter sets' if sets else ''}, branching at "
        f"{dates.moment(attrs['branch_year'])}. Values are means of "
        f"{dates.period(*attrs['window'])}."
    )
    sources = "the model's randomness and the uncertainty of its calibrated parameters"
    sources = sources if sets else "the model's randomness alone, not that of its parameters"
    meaning = f"One more replicate would fall in an interval 9 times in 10. It shows {sources}."
    meaning += f" {studies.CATCH_MEASURE}"
    (_reference_points if kind == "reference_points" else _scenarios)(page, findings, meaning)
    page.card("Runs", f"{attrs['runs']:,}", f"of {attrs['window'][1] - attrs['branch_year']} years")
    files: list[Content] = []
    for name in studies.tables_of(findings):
        files += [
            ", " if files else "",
            download(f"{name}.csv", studies.table_text(findings, name)),
        ]
    page.add("Tables", note("All the values, for a spreadsheet or for R: ", *files, "."))
    provenance.describe_study(page, findings)


def _reference_points(page: Page, findings: xr.Dataset, meaning: str) -> None:
    page.kind, rows = "Reference points", studies.advice_table(findings).to_dict("records")
    peaked = [row for row in rows if row["has_maximum"]]
    over = sum(row["multiplier_msy"] < 1 for row in peaked)
    page.card("Fished above FMSY", f"{over} of {len(rows)}", "species", over > 0)
    if noted := [row for row in rows if row["note"]]:
        page.card("With a caution", f"{len(noted)} of {len(rows)}", "see below the table", True)

    def cell(row: Mapping[Any, Any], name: str) -> Content:
        if name != "f_95":
            return with_interval(row, name)
        ends = row["f_95_lower"], row["f_95_upper"]
        return "-" if math.isnan(ends[0]) else " to ".join(map(number, ends))

    body = [[row["species"], *(cell(row, name) for name in _REFERENCE_COLUMNS)] for row in rows]
    explained = (
        "Each species' F is varied while the others keep their present fishing. F is per year, "
        f"and a collapse is a fall to a tenth of the unfished biomass. {meaning}"
    )
    page.add(page.kind, table(["Species", *_REFERENCE_COLUMNS.values()], body), note(explained))
    if noted:
        cautions = (tag("li", tag("strong", row["species"]), f": {row['note']}.") for row in noted)
        page.add(page.kind, tag("ul", *cautions))
    page.add("Curves", *(picture(plots.yield_curves(findings, v)) for v in ("yield", "biomass")))
    if peaked:
        caption = "B is the biomass in which the present F ends, which need not be today's."
        page.add("Status", picture(plots.kobe(findings), caption))
    if "all_msy" in findings:
        _all_fishing(page, findings)
    if "fleet" in findings.dims:
        fleets.describe_optima(page, findings)


def _all_fishing(page: Page, findings: xr.Dataset) -> None:
    totals = {name: values.item() for name, values in findings.items() if not values.dims}
    caution = findings.attrs.get("all_note", "")
    caption = f"{caution[:1].upper()}{caution[1:]}." if caution else ""
    page.add(studies.ALL_FISHING, picture(plots.all_fishing(findings), caption))
    if math.isnan(multiplier := totals["all_multiplier_msy"]):
        return
    rows = studies.advice_table(findings, "all_fishing").to_dict("records")
    lost = [row["species"] for row in rows if row["collapsed"]]
    when = f"a year, at {number(multiplier)} times the present fishing"
    page.card("Largest total yield", tonnes(totals["all_msy"]), when)
    page.card("Collapsed at that yield", f"{len(lost)} of {len(rows)}", "species", bool(lost))
    body = [
        [
            tag("strong", row["species"]) if row["collapsed"] else row["species"],
            *(number(row[name]) for name in ("yield", "biomass", "b_unfished")),
            f"{row['collapse_risk']:.0%}",
        ]
        for row in rows
    ]
    header = [
        "Species",
        "Yield (t a year)",
        "Biomass (t)",
        "In an unfished sea (t)",
        "Collapses in",
    ]
    explained = note(f"At {number(multiplier)} times the present fishing on every species.")
    page.add(studies.ALL_FISHING, table(header, body), explained)


def _meaning_of_bold(findings: xr.Dataset) -> str:
    if "p_value" not in findings:  # a study of release 0.1
        return (
            "A change in bold passed a t-test of its own, as 1 in 20 do by chance. Repeat the "
            "study's command for a stricter test."
        )
    if findings.attrs["replicates"] < studies.FEWEST_TO_TEST:
        fewest = studies.FEWEST_TO_TEST
        return f"With fewer than {fewest} replicates, no change can be told from chance."
    return "A change in bold is clear: chance alone gives 1 scenario in 20 any such change."


def _scenarios(page: Page, findings: xr.Dataset, meaning: str) -> None:
    page.kind, names = "Scenarios", findings["scenario"].values.tolist()
    whole = studies.advice_table(findings)
    page.card("Scenarios", str(len(names) - 1), "beside the baseline")
    catch = studies.compared(findings, "yield")["value"][:, -1]
    best = names[int(catch.values.argmax())]
    page.card("Largest total yield", tonnes(catch.max().item()), f"a year, in {best}")
    risk = findings["risk"].max("species")
    safest = names[int(risk.values.argmin())]
    page.card(
        "Lowest risk", f"{risk.min().item():.0%}", f"for the species most at risk, in {safest}"
    )

    def changes(labels: Sequence[tuple[str, str, str]]) -> Any:
        body = []
        for label, variable, species in labels:
            own = whole[(whole["variable"] == variable) & (whole["species"] == species)]
            baseline, *others = own.to_dict("records")
            body.append([label, with_interval(baseline, "value"), *map(change_of, others)])
        return table(["", *names], body)

    totals = [("Total yield (t a year)", "yield"), ("Total biomass (t)", "biomass")]
    totals += [(title, name) for name, title in TITLES.items()]
    explained = (
        "The baseline has its value, and each scenario its change from the baseline, replicate by "
        f"replicate. {_meaning_of_bold(findings)} {meaning} Large fish are those of "
        f"{findings.attrs['large']:g} cm and more, and the predators are: "
        f"{findings.attrs['predators'] or 'none'}."
    )
    page.add("Summary", changes([(*each, studies.TOTAL) for each in totals]), note(explained))
    page.add("Summary", picture(plots.trade_offs(findings)))
    page.add("Species", picture(plots.scenario_changes(findings)))
    species = findings["species"].values.tolist()
    for variable, title in (("biomass", "Biomass (t)"), ("yield", "Yield (t a year)")):
        page.add("Species", folded(title, changes([(name, variable, name) for name in species])))
    if "fleet" in findings.dims:
        fleets.describe_scenarios(page, findings)
    _add_risks(page, findings)
    page.add("Years", *(picture(plots.scenario_paths(findings, v)) for v in ("biomass", "yield")))
    for name, overrides in list(zip(names, findings["overrides"].values, strict=True))[1:]:
        page.add("Definitions", tag("pre", f"[{name}]\n{overrides}"))


def _add_risks(page: Page, findings: xr.Dataset) -> None:
    for risk, (limit, heading, explained) in _RISKS.items():
        if risk in findings:
            shares = findings[risk].transpose("species", "scenario").values
            columns = zip(findings["species"].values, findings[limit].values, shares, strict=True)
            body = [[str(name), number(t), *map("{:.0%}".format, own)] for name, t, own in columns]
            header = ["Species", heading, *findings["scenario"].values.tolist()]
            page.add("Risk", table(header, body), note(explained))
    replicates = int(findings.attrs["replicates"])
    if replicates < _FEWEST_FOR_RISK:
        text = f"With {counted(replicates, 'replicate')}, a risk of 5% cannot be told from none."
        page.add("Risk", note(text))
