"""`atais qpp`: does this flare oscillate?"""

import argparse

from threadpoolctl import threadpool_limits

from atais.commands.shared import add_run_arguments, check_out_dir, column, moment, progress_bar
from atais.commands.terminal import verdict_text
from atais.lightcurves.prepare import in_window
from atais.lightcurves.read import read_light_curve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a light curve: FITS, ECSV or text")
    parser.add_argument(
        "--window",
        nargs=2,
        type=moment,
        metavar=("A", "B"),
        help="the flare's start and end, in the file's own time (default: the whole file)",
    )
    add_run_arguments(parser)
    for name in ("time", "flux"):
        parser.add_argument(
            f"--{name}-column",
            type=column,
            metavar="NAME",
            help="a name, or a position counted from 1 (default: found by name)",
        )


def run(args: argparse.Namespace) -> int:
    curve = read_light_curve(args.file, time_column=args.time_column, flux_column=args.flux_column)
    window = tuple(args.window) if args.window else None
    in_window(curve, window)
    check_out_dir(args.out)

    from atais.analysis.qpp import write_verdict

    with threadpool_limits(1), progress_bar("qpp") as progress:
        verdict = write_verdict(
            curve, args.out, window=window, seed=args.seed, threads=args.threads, progress=progress
        )
    if args.no_figures:
        for suffix in ("pdf", "png"):  # an earlier run's figure would tell another story
            (args.out / f"verdict.{suffix}").unlink(missing_ok=True)
    else:
        from atais.report.figures import verdict_figure

        verdict_figure(args.out)
    print(verdict_text(verdict.record, curve.notes))
    print(f"\nResults are in {args.out}")
    return 0
