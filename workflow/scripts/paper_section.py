from dataclasses import replace
from pathlib import Path

from atais.report.tables import write_table
from job import logged
from paper.exhibits import draw, tabulate

with logged(snakemake):
    folder, params = Path(snakemake.output[0]), snakemake.params
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in params.section["figures"].items():
        draw(figure, folder / name, params.symbols)
    for name, entry in params.section["tables"].items():
        table = tabulate(entry, params.symbols, params.tolerances)
        caption = f"{entry['caption']} {table.caption}".strip()
        write_table(replace(table, caption=caption), folder / name)
