"""The report on the published study: both scores side by side, the boundaries and the tests."""

import numpy as np
from matplotlib.axes import Axes

from tremorlab.report.page import Page, Picture, Section, Table, Tile
from tremorlab.report.style import BLUE, GREY, INK, ORANGE, new_figure, picture
from tremorlab.report.training import shortened
from tremorlab.results import show_number
from tremorlab.tremor.classifier.scores import CONFIDENCE
from tremorlab.tremor.study import Study
from tremorlab.tremor.study.classifiers import BAYES
from tremorlab.tremor.study.comparison import Boundary, Method, Screened
from tremorlab.tremor.study.search import PAIR, Performance
from tremorlab.tremor.study.wording import (
    METHOD_CAPTION,
    METHOD_HEADER,
    WHY_THEY_DIFFER,
    accuracy,
    mean_and_sd,
    method_rows,
    study_finding,
)

_RATES = ("Accuracy (%)", "Sensitivity (%)", "Specificity (%)")


def study_report(study: Study) -> Page:
    best, kept = study.best, sum(row.kept for row in study.screening)
    positives, negatives = study.people
    winner = (
        f"The winner on everyone is the {best.sensor}'s {best.classifier} ({best.way}): "
        f"{_features(best)}. Figures are the mean ± SD of {study.folds} folds."
    )
    return Page(
        title="Published study",
        subject=f"{study.positive} ({positives}) against {study.negative} ({negatives})",
        finding=study_finding(study),
        tiles=[
            Tile("Thesis's way", mean_and_sd(best.thesis.accuracy), "%", "accuracy; optimistic"),
            Tile("Nested", mean_and_sd(best.nested.accuracy), "%", "accuracy"),
            Tile(
                "Nested, balanced", mean_and_sd(best.nested.balanced_accuracy), "%", "chance is 50"
            ),
            Tile("Features kept", kept, note=f"of {len(study.screening)}"),
        ],
        warnings=study.warnings,
        sections=[
            Section("Why the two scores differ", [WHY_THEY_DIFFER, _both_scores(study), winner]),
            *(_sensor_section(study, sensor) for sensor in study.sensors),
        ],
        synthetic=study.synthetic,
    )


def _features(method: Method) -> str:
    return "; ".join(" + ".join(names) for names in method.features)


def _rates(score: Performance) -> tuple[str, ...]:
    return (
        accuracy(score),
        mean_and_sd(score.sensitivity, score.sensitivity_sd),
        mean_and_sd(score.specificity, score.specificity_sd),
    )


def _sensor_section(study: Study, sensor: str) -> Section:
    methods = [method for method in study.methods if method.sensor == sensor]
    scores = [
        (m.classifier, m.way, label, *_rates(score), features)
        for m in methods
        for label, score, features in (
            ("thesis's", m.thesis, _features(m)),
            ("nested", m.nested, ""),
        )
    ]
    pairs = [
        (pair.classifier, " + ".join(pair.features), *_rates(pair.thesis))
        for pair in study.pairs
        if pair.sensor == sensor
    ]
    tests = [_test_row(row) for row in study.screening if row.sensor == sensor]
    test_header = ("Feature", study.positive, study.negative, "Test", "p", "Effect", "Kept")
    return Section(
        sensor.capitalize(),
        [
            Table(METHOD_HEADER, method_rows(methods), METHOD_CAPTION),
            _boundaries(study, sensor),
            Table(
                ("Classifier", "Way", "Score", *_RATES, "Features"),
                scores,
                "Sensitivity, specificity and the features chosen",
                folded=True,
            ),
            Table(
                ("Classifier", "Pair", *_RATES),
                pairs,
                "The best pairs, scored the thesis's way",
                folded=True,
            ),
            Table(
                test_header,
                tests,
                f"Screening at p < {study.alpha:g}, not corrected for the number of tests",
                folded=True,
            ),
        ],
    )


def _test_row(row: Screened) -> tuple[str | float, ...]:
    return (
        f"{row.feature} ({row.unit})" if row.unit else row.feature,
        *(f"{show_number(m)} ± {show_number(sd)}" for m, sd in zip(row.mean, row.sd, strict=True)),
        row.test,
        row.p,
        f"{row.effect_name} = {abs(row.effect_size):.2f}",
        "yes" if row.kept else "no",
    )


def _both_scores(study: Study) -> Picture:
    figure = new_figure(2.6)
    panels = figure.subplots(1, len(study.sensors), sharex=True, sharey=True, squeeze=False)[0]
    for axes, sensor in zip(panels, study.sensors, strict=True):
        methods = [m for m in study.methods if m.sensor == sensor and m.way == PAIR][::-1]
        names = [method.classifier for method in methods]
        thesis, nested = 100 * np.array([(m.thesis.accuracy, m.nested.accuracy) for m in methods]).T
        axes.hlines(names, nested, thesis, color=GREY)
        axes.plot(thesis, names, "o", color=ORANGE, ms=8, label="thesis's way")
        axes.plot(nested, names, "o", color=BLUE, ms=5, label="nested")
        axes.axvline(100 * max(study.people) / sum(study.people), color=GREY, ls=":")
        axes.set(title=sensor.capitalize(), xlabel="Accuracy (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return picture(
        figure,
        "Each classifier's best pair. Always naming the larger group scores the dotted line.",
    )


def _boundaries(study: Study, sensor: str) -> Picture:
    boundaries = [boundary for boundary in study.boundaries if boundary.sensor == sensor]
    rows = -(-len(boundaries) // 3)
    figure = new_figure(2.4 * rows)
    for number, boundary in enumerate(boundaries):
        axes = figure.add_subplot(rows, 3, number + 1)
        _draw_boundary(axes, boundary, (study.positive, study.negative))
    figure.legend(*axes.get_legend_handles_labels(), loc="lower right", bbox_to_anchor=(0.8, 0.12))
    return picture(
        figure,
        "Each classifier's best pair in z-scores, fitted on everyone. Crosses are centroids. "
        "Between the dotted contours, naive Bayes is undecided.",
        dpi=140,
    )


def _draw_boundary(axes: Axes, boundary: Boundary, names: tuple[str, str]) -> None:
    field = (*boundary.axes, boundary.leaning)
    axes.contourf(*field, levels=(-1, 0.5, 2), colors=(BLUE, ORANGE), alpha=0.15)
    if boundary.classifier == BAYES:
        levels = (1 - CONFIDENCE, CONFIDENCE)
        axes.contour(*field, levels=levels, colors=INK, linestyles=":", linewidths=0.8)
    groups = (boundary.positive, ~boundary.positive)
    for members, name, colour, marker in zip(groups, names, (ORANGE, BLUE), "o^", strict=True):
        x, y = boundary.points[members].T
        axes.scatter(x, y, 12, colour, marker=marker, lw=0, label=shortened(name))
    if boundary.centroids is not None:
        axes.plot(*boundary.centroids.T, "X", color=INK, mec="white", ms=9)
    axes.set_title(boundary.classifier)
    axes.set_xlabel(boundary.features[0], fontsize=8)
    axes.set_ylabel(boundary.features[1], fontsize=8)
