from atais.analysis.problem import compile_kernels
from job import logged

with logged(snakemake):
    compile_kernels()
