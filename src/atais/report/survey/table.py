"""One table of all flares."""

import io
from collections.abc import Sequence

from atais.report.labels import VERDICT_NAMES, model_title
from atais.report.numbers import Interval, Measured, known, median_interval
from atais.report.survey.flares import MINUTES_PER, WITH_A_PERIOD, Flare, Record, display_unit
from atais.report.tables.table import Cell, Table, flat_columns

COLUMNS = {
    "row": "position in the sheet",
    "name": "the flare's name",
    "status": "done, partly done, or no result",
    "simulated": "whether the data are simulated",
    "points": "points fitted",
    "best_model": "the model with the highest evidence",
    "decisive": "whether that model is preferred reliably, and by a margin worth a mention",
    "log_z": "its ln Z",
    "log_z_lead": "its lead in ln Z over the next model",
    "reliable": "whether every model's evidence is reliable",
    "white_residuals": "whether its residuals pass the Ljung-Box test",
    "flares": "the number of flares in it",
    "amplitude": "the amplitude of the brightest of them",
    "amplitude_unit": "the unit of amplitude",
    "fwhm": "that flare's full width at half maximum",
    "fwhm_unit": "the unit of fwhm",
    "equivalent_duration": "that flare's equivalent duration",
    "equivalent_duration_unit": "the unit of equivalent_duration",
    "energy": "that flare's energy",
    "energy_unit": "the unit of energy",
    "verdict": "whether the flare oscillates",
    "log_bayes_factor": "ln B of an oscillation against the strongest rival",
    "strongest_rival": "the best model with no oscillation",
    "period": "the period of a detection or a candidate, in time_unit",
    "damping": "its damping time, in time_unit",
    "time_unit": "the file's unit of time, where known",
    "period_minutes": "the period in minutes",
    "oscillation_amplitude": "the oscillation's amplitude, in the file's flux",
    "cycles": "the cycles seen above the noise",
    "amplitude_upper_limit": "the 95% limit on an oscillation's amplitude, in the file's flux",
    "false_alarm_probability": "from simulations matched to this flare, where asked for",
    "reason": "why the row has no result",
}
PROPERTIES = ("amplitude", "fwhm", "equivalent_duration", "energy")


def _figures(value: float | None, digits: int) -> float | None:
    return None if known(value) is None else float(f"{value:.{digits}g}")


def lead(comparison: Record) -> Measured | None:
    """The highest evidence less the next highest."""
    records = [record for record in comparison["models"].values() if record["log_z"] is not None]
    if len(records) < 2:
        return None
    *_, second, first = sorted(records, key=lambda record: record["log_z"])
    error = sum((record["log_z_error"] or 0) ** 2 for record in (first, second)) ** 0.5
    return Measured(first["log_z"] - second["log_z"], error)


def _comparison_cells(comparison: Record, best: Record) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "simulated": bool(comparison.get("simulated")),
        "points": comparison["data"]["points"],
        "best_model": comparison["best"],
        "decisive": comparison["decisive"],
        "log_z": Measured(best["log_z"], best["log_z_error"]),
        "log_z_lead": lead(comparison),
        "reliable": all(record["reliable"] for record in comparison["models"].values()),
        "white_residuals": best["residuals"]["white"],
    }
    if flares := list((best.get("flares") or {}).values()):
        brightest = max(flares, key=lambda flare: (flare["amplitude"] or {}).get("median") or 0)
        cells["flares"] = len(flares)
        for key in PROPERTIES:
            cells[key] = median_interval(brightest.get(key))
            cells[f"{key}_unit"] = best["flare_units"].get(key) if cells[key] else None
    return cells


def _verdict_cells(flare: Flare, verdict: Record) -> dict[str, Cell]:
    period, minutes = flare.oscillation("period"), MINUTES_PER.get(verdict.get("time_unit") or "")
    factor = verdict.get("log_bayes_factor")
    return {
        "simulated": verdict.get("simulated"),
        "points": verdict.get("points"),
        "verdict": verdict["verdict"],
        "log_bayes_factor": (
            None if factor is None else Measured(factor, verdict.get("log_bayes_factor_error"))
        ),
        "strongest_rival": verdict.get("strongest_rival"),
        "period": period,
        "damping": flare.oscillation("damping"),
        "time_unit": verdict.get("time_unit"),
        "period_minutes": period.scaled(minutes) if period and minutes else None,
        "oscillation_amplitude": flare.oscillation("amplitude"),
        "cycles": _figures(verdict.get("cycles"), 2)
        if verdict["verdict"] in WITH_A_PERIOD
        else None,
        "amplitude_upper_limit": _figures(verdict.get("amplitude_upper_limit"), 2),
        "false_alarm_probability": _figures((flare.false_alarm or {}).get("probability"), 2),
    }


def survey_table(flares: Sequence[Flare]) -> Table:
    """Everything, for programs. The columns are the same whatever the sheet asks for."""
    rows = []
    for number, flare in enumerate(flares, 1):
        cells: dict[str, Cell] = {
            "row": number,
            "name": flare.row.name,
            "status": flare.status,
            "reason": flare.reason,
        }
        if flare.verdict:
            cells |= _verdict_cells(flare, flare.verdict)
        if flare.comparison and flare.best_model:
            cells |= _comparison_cells(flare.comparison, flare.best_model)
        rows.append([cells.get(column) for column in COLUMNS])
    intervals = (*PROPERTIES, "period", "damping", "period_minutes", "oscillation_amplitude")
    kinds: dict[str, type] = dict.fromkeys(("log_z", "log_z_lead", "log_bayes_factor"), Measured)
    return Table(tuple(COLUMNS), rows, kinds=kinds | dict.fromkeys(intervals, Interval))


def _preference(comparison: Record, best: Record) -> str:
    if not all(record["reliable"] for record in comparison["models"].values()):
        return "unreliable"
    title = model_title(comparison["best"], best)
    if len(comparison["models"]) == 1:
        return f"{title} (no rival)"
    return title if comparison["decisive"] else "too close to call"


def overview_table(flares: Sequence[Flare]) -> Table:
    """What fits across a page, for people."""
    units = {display_unit(f.verdict)[1] for f in flares if f.verdict and f.oscillation("period")}
    in_minutes = units == {"min"}
    period_name = "Period (min)" if in_minutes else "Period"
    columns = ["Flare", "Note", "Oscillation", "ln B", period_name, "Unit", "Cycles"]
    columns += ["False-alarm prob.", "Preferred model", "Lead in ln Z", "White residuals"]
    rows = []
    for flare in flares:
        cells: dict[str, Cell] = {"Flare": flare.row.name}
        notes = [flare.status] if flare.reason else []
        if flare.comparison and flare.best_model:
            cells["Preferred model"] = _preference(flare.comparison, flare.best_model)
            cells["Lead in ln Z"] = lead(flare.comparison)
            cells["White residuals"] = flare.best_model["residuals"]["white"]
        if flare.verdict:
            values = _verdict_cells(flare, flare.verdict)
            cells["Oscillation"] = VERDICT_NAMES[flare.verdict["verdict"]]
            cells["ln B"], cells["Cycles"] = values["log_bayes_factor"], values["cycles"]
            cells["False-alarm prob."] = values["false_alarm_probability"]
            if period := flare.oscillation("period"):
                scale, unit = display_unit(flare.verdict)
                cells[period_name] = period.scaled(scale)
                cells["Unit"] = None if in_minutes else unit
        if any(record and record.get("simulated") for record in (flare.comparison, flare.verdict)):
            notes.append("simulated")
        cells["Note"] = ", ".join(notes) or None
        rows.append([cells.get(column) for column in columns])

    sentences = ["The flares."]
    if any(flare.comparison for flare in flares):
        sentences.append("The lead is that of the highest evidence over the next.")
    if any(flare.verdict for flare in flares):
        sentences.append(
            "ln B weighs an oscillation against the strongest rival that has none. "
            "Periods are medians with their central 90% intervals."
        )
    return Table(columns, rows, " ".join(sentences)).without_empty_columns()


def ecsv_text(table: Table) -> str:
    """The survey for astropy. Its first column is a number, so no name can pass for a comment."""
    from astropy.table import MaskedColumn
    from astropy.table import Table as AstropyTable

    whole = ("row", "points", "flares")
    real = ("cycles", "amplitude_upper_limit", "false_alarm_probability")
    columns = []
    for name, cells in flat_columns(table):
        base = name if name in COLUMNS else name.rpartition("_")[0]
        kind = int if name in whole else float if base in table.kinds or name in real else str
        description = COLUMNS.get(name) or f"the standard error of {base}"
        if name.endswith(("_low", "_high")):
            description = f"a bound of the central 90% interval of {base}"
        columns.append(
            MaskedColumn(
                [kind(cell) if cell else kind() for cell in cells],
                name=name,
                mask=[not cell for cell in cells],
                dtype=kind,
                unit="min" if base == "period_minutes" else None,
                description=description,
            )
        )
    text = io.StringIO()
    AstropyTable(columns).write(text, format="ascii.ecsv")
    return text.getvalue()
