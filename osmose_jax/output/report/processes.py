"""The sections of a user's own processes."""

import xarray as xr

from osmose_jax.output.report.page import Page, table, tag


def describe(page: Page, results: xr.Dataset) -> dict[str, str]:
    """Begin a section for each process with a list of its outputs. Return each output's section."""
    sections = {
        str(name): f"Process: {values.attrs['process'].replace('_', ' ')}"
        for name, values in results.items()
        if "process" in values.attrs
    }
    for section in dict.fromkeys(sections.values()):
        own = {name: results[name].attrs for name in sections if sections[name] == section}
        rows = [
            [
                tag("code", name),
                *(attrs.get(key, "") for key in ("long_name", "units", "over_record")),
            ]
            for name, attrs in own.items()
        ]
        page.add(section, table(["Output", "Meaning", "Units", "Over a record"], rows, words=4))
    return sections
