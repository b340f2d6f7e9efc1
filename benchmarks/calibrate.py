"""Calibrate the verdict, and store the result that its thresholds and its quoted rate come from.

    python benchmarks/calibrate.py [--work results/calibrate] [--workers 1] [--new-thresholds]

Run it after any change to the verdict's models. Batches stay in --work, so a stopped run resumes.
The thresholds stay as they are, unless --new-thresholds chooses them on a further set of flares.
"""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from atais.analysis.qpp.calibration.fingerprint import fingerprint
from atais.analysis.qpp.calibration.plan import Plan, indices
from atais.analysis.qpp.calibration.records import read_records, run_simulation, write_records
from atais.analysis.qpp.calibration.summary import named_rates, summarise
from atais.analysis.qpp.rules import CALIBRATION_FILE, THRESHOLDS
from atais.report.figures.studies import recovery_figure

# More than the workflow's default for the set that gives the quoted rate, to narrow its interval.
PLAN = Plan(null_flares=600)
# The rules were set with flares with no QPP of lower numbers in view, so these give the rate.
FIRST = {"null": 3600}
FIGURE = Path(__file__).parents[1] / "docs/figures/recovery.png"


def run_batch(path):
    if not path.exists():
        name = path.parent.name
        numbers = (FIRST.get(name, 0) + k for k in indices(path.stem))
        write_records(path, [run_simulation(name, k, PLAN.seed) for k in numbers])
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work", type=Path, default=Path("results/calibrate"))
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--new-thresholds", action="store_true")
    args, code = parser.parse_args(), fingerprint()
    batches = [
        args.work / f"{zlib.crc32(repr(code).encode()):08x}" / name / f"{batch}.json"
        for name, count in sorted(PLAN.sizes.items(), key=lambda item: item[1])
        for batch in PLAN.batches(count)
        if args.new_thresholds or name != "threshold"
    ]
    with ProcessPoolExecutor(args.workers) as pool:
        summary = summarise(
            read_records(pool.map(run_batch, batches)), None if args.new_thresholds else THRESHOLDS
        )
    found = summary.injections
    # `as_judged` is under the thresholds that this result replaces.
    stored = replace(summary, injections=None, as_judged=None, seed=PLAN.seed, fingerprint=code)
    stored.save(CALIBRATION_FILE)
    with TemporaryDirectory() as folder:
        methods = {"atais": found["detected"], "AFINO recipe": found["afino"]}
        rate = summary["afino"]["same_rate"]["matched_rate"] or None
        recovery_figure(found["signal_to_noise"], methods, Path(folder, "a"), false_alarm_rate=rate)
        FIGURE.write_bytes(Path(folder, "a.png").read_bytes())
    print("thresholds:", summary["thresholds"], "CPU seconds:", summary["cpu_seconds"])
    for flares, outcome, rate in named_rates(summary):
        interval = f"{rate['low']:.2%} to {rate['high']:.2%}"
        print(f"{flares}, {outcome}: {rate['count']} of {rate['total']} ({interval})")


if __name__ == "__main__":
    main()
