from atais.report.survey import write_survey
from job import logged
from survey_rows import survey_rows

with logged(snakemake):
    write_survey(survey_rows(snakemake.params.rows), snakemake.output.csv.removesuffix(".csv"))
