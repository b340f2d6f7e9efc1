"""A methods paragraph for the survey, with its numbers taken from the results."""

from collections.abc import Sequence
from statistics import median

from atais import __version__
from atais.analysis.comparison.record import ComparisonRecord
from atais.analysis.qpp.record import VerdictRecord
from atais.analysis.survey.record import JUDGED, Flare, expected_false_detections
from atais.report.labels import counted
from atais.report.numbers import number_text, percent_text

# A word in a model's name or spec, and the source of that template.
TEMPLATES = {
    "davenport": "Davenport et al. (2014)",
    "mendoza": "Tovar Mendoza et al. (2022)",
}

# By the format of verdict.json in which a flare was judged.
VERDICT_MODELS = {
    1: "In the verdicts of the first format, the oscillation was damped, the models had up to "
    "three flares and a damped random walk, and their evidences came from importance sampling.",
    2: "In the verdicts of the second format, the oscillation was a damped sinusoid or a Gaussian "
    "wave train. Both sides had as many flares as the evidence asked for, or a smooth curve with "
    "no template, over a sloping baseline, with white noise and with red noise that may follow "
    "the brightness and burst.",
    3: "The oscillation was modelled as a damped sinusoid or a Gaussian wave train whose period "
    "may drift, as a stochastically driven damped oscillator (Foreman-Mackey et al. 2017), and as "
    "a train of pulses at nearly even intervals. The period is averaged over these forms, and a "
    "second one was searched for. The rivals had several flares or a smooth curve with no "
    "template, red noise that follows the flare's brightness and may burst, the same oscillator "
    "damped too strongly to swing, and the same pulses at random times. A detection had to stay "
    "at least a candidate, at the same period, when either end of the window was moved in and, "
    "for long periods, when pairs of points were averaged. Oscillations outside the flare, at the "
    "star's rotation, or of a few cadences throughout the window were not counted.",
}
INTEGRATION = (
    "Models were searched by Laplace's approximation, and the leading evidences were computed by "
    "bridge sampling (Meng and Wong 1996). In models with a smooth curve, broadband noise had "
    "prior odds of 0.14. An oscillation that hardly beat such noise on even odds, or that lost its "
    "phase within a cycle in a flare with no template and beat it by less than 12 in ln Z, was a "
    "detection only if the AFINO recipe claimed the same period, more strongly than in 95% of "
    "simulations of that flare's rival."
)


def _span(values: Sequence[float]) -> str:
    low, high = number_text(min(values)), number_text(max(values))
    return low if low == high else f"{low} to {high}"


def _templates(description: str) -> str:
    used = [source for word, source in TEMPLATES.items() if word in description]
    plural = "s" if len(used) > 1 else ""
    return f"The flare shapes include the template{plural} of {' and '.join(used)}." if used else ""


def _comparison_sentences(comparisons: Sequence[ComparisonRecord]) -> list[str]:
    records = [record for comparison in comparisons for record in comparison.models.values()]
    errors = [record.log_z_error for record in records if record.log_z_error is not None]
    models = _span([len(comparison.models) for comparison in comparisons])
    sentences = [
        f"We fitted {models} model{'' if models == '1' else 's'} to "
        f"{'each of ' if len(comparisons) > 1 else ''}{counted(len(comparisons), 'flare')}, "
        f"using a median of {median(record.evaluations for record in records):,.0f} "
        "evaluations per model."
    ]
    if errors:
        reliable = sum(bool(record.reliable) for record in records)
        sentences.append(
            f"The median error of ln Z was {median(errors):.2g}, and {reliable:,} of the "
            f"{len(records):,} evidences passed the sampler's tests of reliability."
        )
    tests = [best.residuals.white for each in comparisons if (best := each.best_model)]
    if tested := [white for white in tests if white is not None]:
        sentences.append(
            "The residuals of the model with the highest evidence passed a Ljung–Box test for "
            f"white noise in {sum(tested):,} of {counted(len(tested), 'flare')}."
        )
    return sentences


def _verdict_models(verdicts: Sequence[VerdictRecord]) -> list[str]:
    """What was fitted, to which points, and how well the evidences are known."""
    formats = sorted({verdict.first_format for verdict in verdicts})
    sentences = [VERDICT_MODELS[each] for each in formats]
    if max(formats) > 1:
        sentences.append(INTEGRATION)
    evidences = [each for verdict in verdicts for each in verdict.models.values()]
    if evidences:
        converged = sum(each.reliable for each in evidences)
        sentences.append(
            f"The verdicts list {counted(len(evidences), 'evidence')}, of which {converged:,} "
            "converged; one that cannot change a verdict is left rough."
        )
    if errors := [e for verdict in verdicts if (e := verdict.log_bayes_factor_error)]:
        sentences.append(f"The median error of ln B was {median(errors):.2g}.")
    spikes = [verdict.spikes_dropped for verdict in verdicts]
    if any(spikes):
        sentences.append(
            f"We left out {counted(sum(spikes), 'one-point spike')}, in "
            f"{counted(sum(map(bool, spikes)), 'flare')}."
        )
    else:
        sentences.append("No point was left out as a spike.")
    return sentences


def _verdict_sentences(flares: Sequence[Flare], verdicts: Sequence[VerdictRecord]) -> list[str]:
    kinds = [verdict.verdict for verdict in verdicts]
    sentences = [
        f"We searched {counted(len(verdicts), 'flare')} for quasi-periodic pulsations, by the "
        "Bayes factor B of the best model with an oscillation against the strongest rival without "
        "one.",
        *_verdict_models(verdicts),
    ]
    if limits := [verdict.thresholds for verdict in verdicts if verdict.thresholds]:
        sentences.append(
            f"A detection needed ln B above {_span([each['detected'] for each in limits])}, at "
            "least three cycles, and a period clear of the Nyquist limit; a candidate needed "
            f"ln B above {_span([each['candidate'] for each in limits])}."
        )
    found = (
        f"We found {counted(kinds.count('detected'), 'detection')} and "
        f"{counted(kinds.count('candidate'), 'candidate')}"
    )
    if unjudged := sum(kind not in JUDGED for kind in kinds):
        found += f"; {counted(unjudged, 'flare')} could not be judged"
    sentences.append(f"{found}.")
    if claims := [verdict.afino.detected for verdict in verdicts]:
        sentences.append(
            "Our implementation of the AFINO recipe (Inglis et al. 2016) claims an oscillation, at "
            f"ΔBIC > 10, in {sum(claims):,} of {counted(len(claims), 'flare')}."
        )
    if expected := expected_false_detections(flares):
        count, judged = expected
        sentences.append(
            f"On simulated flares the false-alarm rate is at most {percent_text(count / judged)} "
            f"(the top of its 95% interval), so up to {number_text(count, 2)} false detections "
            "are expected in this sample."
        )
    return sentences


def methods_paragraph(flares: Sequence[Flare]) -> str | None:
    comparisons = [flare.comparison for flare in flares if flare.comparison]
    verdicts = [flare.verdict for flare in flares if flare.verdict]
    searched = [verdict for verdict in verdicts if verdict.verdict != "not_searchable"]
    if not comparisons and not searched:
        return None
    records = [record for comparison in comparisons for record in comparison.models.values()]
    provenances = [each.provenance for each in records] + [each.provenance for each in searched]
    versions = {each.versions["atais"] if each else __version__ for each in provenances}
    sentences = [
        f"We computed Bayesian evidences Z with atais {' and '.join(sorted(versions))}. An unknown "
        "noise level was integrated over its prior, as in López-Santiago et al. (2021). Intervals "
        "hold the central 90% of the posterior."
    ]
    if comparisons:
        sentences.append(
            "Models were compared by adaptive importance sampling in the manner of López-Santiago "
            "et al. (2021) and Martino et al. (2021), here with a mixture of Student-t proposals."
        )
        sentences += _comparison_sentences(comparisons)
    if searched:
        sentences += _verdict_sentences(flares, searched)
    names = {name for verdict in searched for name in verdict.models}
    kinds = {parameter for record in records for parameter in record.priors}
    sentences.append(_templates(" ".join(names | kinds)))
    return " ".join(filter(None, sentences))
