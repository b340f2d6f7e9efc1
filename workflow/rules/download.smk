rule download:
    """Fetch one archive file. A failure is a status like any other, so the rest goes on."""
    output:
        "results/downloads/{product}.json",
    params:
        query=lambda wildcards: PLAN.products[wildcards.product],
        attempt=lambda wildcards: download_attempt(wildcards.product),
    log:
        "results/logs/download/{product}.log",
    benchmark:
        "results/benchmarks/download/{product}.tsv"
    # A cluster's compute nodes may have no network.
    localrule: True
    resources:
        mem_mb=growing(1000),
        runtime=growing(30),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/download.py"


checkpoint downloads_tried:
    """One checkpoint for all files, because Snakemake plans afresh after each checkpoint."""
    input:
        [downloads.status_path(product) for product in PLAN.products],
    output:
        DOWNLOADS,
    log:
        "results/logs/downloads_tried.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/downloads_tried.py"
