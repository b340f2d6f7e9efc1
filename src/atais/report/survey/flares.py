"""The sheet's rows, each with whatever results it has."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atais.analysis.results import load_comparison, read_json
from atais.errors import InputError
from atais.lightcurves.curve import SECONDS_PER_UNIT
from atais.report.numbers import Interval, median_interval

Record = Mapping[str, Any]

MINUTES_PER = {unit: seconds / 60 for unit, seconds in SECONDS_PER_UNIT.items()}
# A period is quoted only with these verdicts: with the others it is a fit to noise.
WITH_A_PERIOD = ("detected", "candidate")
# A verdict of `unreliable` or `not_searchable` could not have been a false detection.
JUDGED = ("detected", "candidate", "not_detected")


@dataclass(frozen=True)
class SurveyRow:
    """One row of the sheet: where its results are, or the reason that it has none."""

    name: str
    folder: str | os.PathLike[str] | None = None
    reason: str | None = None
    qpp_folder: str | os.PathLike[str] | None = None
    notes: str | None = None


@dataclass(frozen=True)
class Flare:
    row: SurveyRow
    comparison: Record | None = None
    verdict: Record | None = None
    false_alarm: Record | None = None
    reason: str | None = None

    @property
    def status(self) -> str:
        if self.reason is None:
            return "done"
        return "partly done" if self.comparison or self.verdict else "no result"

    @property
    def folder(self) -> Path:
        return Path(self.row.folder or "")

    @property
    def verdict_folder(self) -> Path:
        return Path(self.row.qpp_folder or self.folder)

    @property
    def best_model(self) -> Record | None:
        """The record of the model with the highest evidence."""
        if self.comparison is None or self.comparison["best"] is None:
            return None
        return self.comparison["models"][self.comparison["best"]]

    def oscillation(self, key: str) -> Interval | None:
        """The oscillation's period, damping or amplitude, in the file's units."""
        if self.verdict is None or self.verdict["verdict"] not in WITH_A_PERIOD:
            return None
        return median_interval(self.verdict.get(key))


def display_unit(verdict: Record) -> tuple[float, str]:
    """The factor from a verdict's times to those that people read, and their unit."""
    unit = verdict.get("time_unit")
    return (MINUTES_PER[unit], "min") if unit in MINUTES_PER else (1.0, "time units")


def load_flares(rows: Iterable[SurveyRow]) -> list[Flare]:
    return [_load_flare(row) for row in rows]


def _load_flare(row: SurveyRow) -> Flare:
    """A row whose results are missing or unreadable gets a reason, and stops no other."""
    if row.folder is None and row.qpp_folder is None:
        return Flare(row, reason=row.reason or "no result was written")
    folders = Flare(row)
    comparison = verdict = false_alarm = None
    try:
        if row.folder is not None and (folders.folder / "comparison.json").exists():
            comparison = load_comparison(folders.folder)
        if (folders.verdict_folder / "verdict.json").exists():
            from atais.analysis.qpp import load_verdict

            verdict = load_verdict(folders.verdict_folder).record
            if (matched := folders.verdict_folder / "false_alarm.json").exists():
                false_alarm = read_json(matched)
    except InputError as error:
        return Flare(row, comparison, verdict, reason=row.reason or str(error))
    # A study left from an earlier verdict says nothing about this one.
    if verdict and false_alarm and false_alarm["log_bayes_factor"] != verdict["log_bayes_factor"]:
        false_alarm = None
    reason = row.reason or (None if comparison or verdict else "no result was written")
    return Flare(row, comparison, verdict, false_alarm, reason)


def expected_false_detections(flares: Iterable[Flare]) -> tuple[float, int] | None:
    """How many detections to expect if no flare oscillated, and among how many flares."""
    verdicts = [f.verdict for f in flares if f.verdict and f.verdict["verdict"] in JUDGED]
    rates = [verdict.get("false_alarm_rate") for verdict in verdicts]
    known = [rate for rate in rates if rate is not None]
    return (sum(known), len(known)) if known and len(known) == len(rates) else None
