from snakemake.utils import min_version

min_version("9.20")


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        "results/report.html",
        local_results,
        archive_results,


include: "workflow/rules/download.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/flares.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/calibration.smk"


onstart:
    claim_folder()


onsuccess:
    say_what_was_not_run()
