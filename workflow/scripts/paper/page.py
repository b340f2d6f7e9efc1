"""The sections of results/report.html."""

from pathlib import Path

import downloads
from atais.report.page import Comparison, Picture, Section
from atais.report.tables import read_table
from paper.numbers import DIFFERS, NOT_RUN

RETRY = "The next run tries again."


def _comparison(analysis, pictures=True):
    folder, *others = analysis["folders"]
    return Comparison(folder, analysis["title"], tuple(others), pictures)


def _not_run(analyses):
    reason = next(filter(None, (downloads.failure(each["product"]) for each in analyses)), None)
    return reason and f"{reason} {RETRY}"


def analysis_section(analysis):
    if reason := _not_run([analysis]):
        return Section(analysis["title"], not_run=reason)
    skipped = tuple(analysis["skipped"].values())
    return Section(analysis["title"], skipped, (_comparison(analysis),))


def paper_section(name, section, all_analyses):
    analyses = [all_analyses[each] for each in section["analyses"]]
    text = (*section["text"], *(why for each in analyses for why in each["skipped"].values()))
    assumptions = tuple(section["assumptions"])
    if reason := _not_run(analyses):
        return Section(section["title"], text, assumptions=assumptions, not_run=reason)
    folder = Path(f"results/paper/section_{name}")
    return Section(
        section["title"],
        text,
        comparisons=tuple(_comparison(each, pictures=False) for each in analyses),
        pictures=tuple(
            Picture(folder / f"{stem}.png", figure["caption"])
            for stem, figure in section["figures"].items()
        ),
        tables=tuple(
            read_table(folder / f"{stem}.csv", table["caption"])
            for stem, table in section["tables"].items()
        ),
        assumptions=assumptions,
    )


def reproduction_section(path):
    table = read_table(path, "Every number that the paper states, beside ours.")
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    # The default method's value speaks for a number, where there is one.
    ours = {}
    for row in rows:
        key = (row["section"], row["quantity"], row["paper"])
        if key not in ours or row["method"] == "mixture":
            ours[key] = row
    notes = [row["note"] or "" for row in ours.values()]
    compared = sum(row["value"] is not None for row in ours.values())
    differing = sum(note.startswith(DIFFERS) for note in notes)
    finding = (
        f"Of {compared} comparisons with the paper's numbers, {compared - differing} agree and "
        f"{differing} differ; the table says why."
    )
    if not_run := sum(note.startswith(NOT_RUN) for note in notes):
        finding += f" Another {not_run} could not be made."
    text = (
        "López-Santiago, Martino, Vázquez and Míguez (2021). Each row is one method's value, in "
        "the paper's own convention. No seed, start or prior was chosen to meet a printed number."
    )
    return Section("The paper's numbers", (text,), tables=(table,), finding=finding)
