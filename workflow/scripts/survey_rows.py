"""The sheet's rows as the survey table and the page take them."""

from atais.report.survey import SurveyRow
from planning import row_failure


def survey_rows(rows):
    reasons = map(row_failure, rows)
    return [
        SurveyRow(row["name"], None if reason else row["folder"], reason)
        for row, reason in zip(rows, reasons, strict=True)
    ]
