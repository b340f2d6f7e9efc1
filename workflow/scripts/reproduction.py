from atais.report.tables import write_table
from job import logged
from paper.numbers import reproduction_table

with logged(snakemake):
    table = reproduction_table(snakemake.params.numbers, snakemake.params.analyses)
    write_table(table, snakemake.output.csv.removesuffix(".csv"))
