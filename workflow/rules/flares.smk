"""The flare sheet. One bad row must not stop the others, so each job's output is a status file: the
reason why it failed, or none, in which case its results lie beside it."""


rule fit_flare:
    input:
        files=lambda wildcards: tracked(model_files(FLARES[wildcards.flare].spec, wildcards.model)),
        kernels=KERNELS,
    output:
        "results/flares/{flare}/models/{model}/status.json",
    params:
        fit=lambda wildcards: fit_settings(FLARES[wildcards.flare].spec, wildcards.model),
        source=lambda wildcards: flare_source(wildcards.flare),
    log:
        "results/logs/fit_flare/{flare}/{model}.log",
    benchmark:
        "results/benchmarks/fit_flare/{flare}/{model}.tsv"
    threads: PLAN.threads
    resources:
        mem_mb=growing(1000),
        runtime=growing(12),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/fit_flare.py"


rule verdict:
    """Does this flare oscillate?"""
    input:
        files=lambda wildcards: tracked(data_files(FLARES[wildcards.flare].data)),
        kernels=KERNELS,
    output:
        "results/flares/{flare}/verdict.status.json",
    params:
        data=lambda wildcards: planning.verdict_data(FLARES[wildcards.flare].data),
        source=lambda wildcards: flare_source(wildcards.flare),
        files=lambda wildcards: file_states(data_files(FLARES[wildcards.flare].data)),
        seed=SEED,
        code=VERDICT_CODE,
    log:
        "results/logs/verdict/{flare}.log",
    benchmark:
        "results/benchmarks/verdict/{flare}.tsv"
    # The longest jobs go first, so that no core idles at the end.
    priority: 5
    threads: PLAN.threads
    resources:
        mem_mb=growing(1000),
        runtime=growing(15),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/verdict.py"


rule finish_flare:
    """One row's comparison, tables and figures."""
    input:
        flare_steps,
    output:
        "results/flares/{flare}/status.json",
    params:
        title=lambda wildcards: FLARES[wildcards.flare].name,
        models=flare_models,
        qpp=lambda wildcards: FLARES[wildcards.flare].qpp,
        code=FIGURE_CODE,
    log:
        "results/logs/finish_flare/{flare}.log",
    benchmark:
        "results/benchmarks/finish_flare/{flare}.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/finish_flare.py"


rule survey:
    """One table of all rows, each with its result or its reason."""
    input:
        local_flares,
        archive_flares,
        DOWNLOADS,
    output:
        csv=report("results/survey/flares.csv", caption="../report/survey.rst", category="Flares"),
        ecsv="results/survey/flares.ecsv",
        tex="results/survey/flares.tex",
    params:
        rows=sheet_rows,
        code=FIGURE_CODE,
    log:
        "results/logs/survey.log",
    benchmark:
        "results/benchmarks/survey.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/survey.py"
