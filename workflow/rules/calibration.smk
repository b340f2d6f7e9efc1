"""How often is the verdict wrong? These studies take hours on one core, so `all` leaves them out.
Each batch of simulations is a job: a cluster runs them side by side, and a stopped study resumes."""

from atais.analysis.calibration.plan import parse_plan

try:
    CALIBRATION = parse_plan(config.get("calibration"), planning.CONFIG)
except InputError as error:
    print(f"atais: error: {error}", file=sys.stderr)
    sys.exit(2)

# Changing how the records are summarised must not simulate them all again.
SIMULATION_CODE = planning.digest(
    PACKAGE, ["analysis/calibration/*.py"], leave_out=("plan.py", "rates.py", "summary.py")
)
SUMMARY_CODE = planning.digest(PACKAGE, ["analysis/calibration/*.py"])
# Minutes for a batch: one for each verdict is several times what it takes.
BATCH_RUNTIME = 5 + CALIBRATION.batch


wildcard_constraints:
    simulations=one_of(CALIBRATION.sizes),
    batch=r"\d+-\d+",


rule calibration:
    """Thresholds from one set of simulated flares; false alarms and recovery from two others."""
    input:
        [
            f"results/calibration/batches/{name}/{batch}.json"
            for name, count in CALIBRATION.sizes.items()
            for batch in CALIBRATION.batches(count)
        ],
    output:
        multiext("results/calibration/recovery", ".pdf", ".png"),
        multiext("results/calibration/rates", ".csv", ".tex"),
        summary="results/calibration/summary.json",
    params:
        code=[SUMMARY_CODE, FIGURE_CODE],
    log:
        "results/logs/calibration.log",
    benchmark:
        "results/benchmarks/calibration.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/calibration_summary.py"


rule calibration_batch:
    input:
        kernels=KERNELS,
    output:
        "results/calibration/batches/{simulations}/{batch}.json",
    params:
        seed=CALIBRATION.seed,
        code=[VERDICT_CODE, SIMULATION_CODE],
    log:
        "results/logs/calibration_batch/{simulations}/{batch}.log",
    benchmark:
        "results/benchmarks/calibration_batch/{simulations}/{batch}.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(BATCH_RUNTIME),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/calibration_batch.py"


rule calibration_matched:
    """The false-alarm probability of every flare in the sheet that has a verdict."""
    input:
        lambda wildcards: [
            f"results/flares/{row.slug}/false_alarm.json"
            for row in FLARES.values()
            if row.qpp and not why_missing(row.data)
        ],


rule false_alarm:
    """One flare's own false-alarm probability, from simulations matched to it."""
    input:
        status="results/flares/{flare}/verdict.status.json",
        batches=lambda wildcards: [
            f"results/flares/{wildcards.flare}/matched/{batch}.json"
            for batch in CALIBRATION.batches(
                FLARES[wildcards.flare].false_alarm or CALIBRATION.matched
            )
        ],
    output:
        "results/flares/{flare}/false_alarm.json",
    params:
        code=SUMMARY_CODE,
    log:
        "results/logs/false_alarm/{flare}.log",
    benchmark:
        "results/benchmarks/false_alarm/{flare}.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(5),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/calibration_false_alarm.py"


rule matched_batch:
    input:
        status="results/flares/{flare}/verdict.status.json",
        kernels=KERNELS,
    output:
        "results/flares/{flare}/matched/{batch}.json",
    params:
        seed=CALIBRATION.seed,
        code=[VERDICT_CODE, SIMULATION_CODE],
    log:
        "results/logs/matched_batch/{flare}/{batch}.log",
    benchmark:
        "results/benchmarks/matched_batch/{flare}/{batch}.tsv"
    resources:
        mem_mb=growing(1000),
        runtime=growing(BATCH_RUNTIME),
    conda:
        "../../envs/environment.yaml"
    script:
        "../scripts/calibration_matched_batch.py"
