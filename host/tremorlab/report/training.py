"""The report on a trained classifier: ROC, confusion, calibration, and the model's card."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from tremorlab.report.page import Page, Picture, Section, Table, Tile
from tremorlab.report.style import COLOURS, GREY, INK, new_figure, picture
from tremorlab.tremor.classifier import Card, Training
from tremorlab.tremor.classifier.wording import cohort, score_table, training_finding

_BINS = 5
_LONGEST_NAME = 24


def training_report(training: Training) -> Page:
    card = training.card
    held_out = [
        (p.subject, p.group, *(f"{v:.2f}" for v in p.probabilities.values()))
        for p in training.held_out
    ]
    return Page(
        title="Classifier",
        subject=cohort(card),
        finding=training_finding(training),
        tiles=_tiles(training),
        warnings=training.warnings,
        sections=[
            Section("Discrimination and calibration", [_curves(training)]),
            Section("Confusion", [_confusion(card)]),
            Section(
                "Cross-validation",
                [
                    f"{card.repeats} repeats of {card.folds} folds, split by person. Scaling and "
                    "calibration were fitted anew within each training part. The intervals, of "
                    "95 %, allow for the number of people but not for another clinic or sensor.",
                    Table(*score_table(card)),
                    Table(
                        ("Subject", "Group", *card.classes),
                        held_out,
                        "Each person's probabilities, from the fits that left them out",
                        folded=True,
                    ),
                ],
            ),
            Section("The model", [card_table(card)]),
        ],
        synthetic=card.synthetic,
    )


def card_table(card: Card) -> Table:
    tasks = (
        f"{task or 'unnamed'} ({', '.join(filter(None, sides)) or 'any side'})"
        for task, sides in card.tasks.items()
    )
    rows = [
        ("People", ", ".join(f"{group} ({size})" for group, size in card.groups.items())),
        ("Recordings", f"{card.recordings:,}"),
        ("Tasks", ", ".join(tasks)),
        ("Features", f"{card.feature_count:,}, of the {card.feature_set} set"),
        ("Age and sex", "used" if card.demographics else "not used"),
        ("Method", "a linear SVM averaged with ridge regression, calibrated at equal priors"),
        ("Versions", ", ".join(f"{name} {number}" for name, number in card.versions.items())),
    ]
    return Table(("Card", ""), rows)


def shortened(name: str) -> str:
    """A class's name for a figure, where pooled groups would take all the room."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _tiles(training: Training) -> list[Tile]:
    def tile(label: str, value: float, interval: tuple[float, float]) -> Tile:
        return Tile(label, f"{value:.2f}", note="95 %: {:.2f}–{:.2f}".format(*interval))

    card, baseline = training.card, training.card.age_and_sex_alone
    tiles = [
        tile("Balanced accuracy", training.balanced_accuracy, training.balanced_accuracy_interval),
        tile("Area under ROC", training.roc_auc, training.roc_auc_interval),
    ]
    if len(card.classes) == 2:
        parts = zip(("Sensitivity", "Specificity"), card.scores.recall, card.people, strict=True)
        tiles += [
            Tile(name, f"{share:.2f}", note=f"of {size} people") for name, share, size in parts
        ]
    alone = f"{baseline.balanced_accuracy:.2f}" if baseline else None
    note = training.absent.get("age_and_sex_alone", "balanced accuracy")
    return [*tiles, Tile("Age and sex alone", alone, note=note)]


def _curves(training: Training) -> Picture:
    figure = new_figure(3.3)
    roc, calibration = figure.subplots(1, 2)
    classes = training.card.classes
    labels = np.tile(training.labels, len(training.probabilities))
    probabilities = training.probabilities.reshape(len(labels), -1)
    balance = 1 / np.bincount(labels)[labels]
    for label, colour in zip(range(1 if len(classes) == 2 else len(classes)), cycle(COLOURS)):
        member, chance = labels == label, probabilities[:, label]
        roc.plot(
            *roc_curve(member, chance)[:2], color=colour, lw=1.6, label=shortened(classes[label])
        )
        _draw_calibration(calibration, member, chance, balance, colour)
    if training.sensitivity is not None and training.specificity is not None:
        roc.plot(1 - training.specificity, training.sensitivity, "o", color=INK, label="at 0.5")
    roc.legend(loc="lower right")
    roc.set(title="ROC", xlabel="1 − specificity", ylabel="Sensitivity")
    calibration.set(title="Calibration", xlabel="Probability given", ylabel="Share that belongs")
    for axes in (roc, calibration):
        axes.plot((0, 1), (0, 1), ":", color=GREY)
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return picture(
        figure,
        "Held-out people of all repeats. Calibration is at equal priors: on the diagonal, a "
        "probability means what it says. A dot's area shows how many people it stands for.",
    )


def _draw_calibration(
    axes: Axes, member: np.ndarray, chance: np.ndarray, balance: np.ndarray, colour: str
) -> None:
    bins = np.minimum((chance * _BINS).astype(int), _BINS - 1)
    weight, given, found = (np.bincount(bins, balance * v) for v in (1, chance, member))
    used = weight > 0
    points = given[used] / weight[used], found[used] / weight[used]
    axes.plot(*points, color=colour)
    axes.scatter(*points, s=8 + 250 * weight[used] / weight.sum(), color=colour, zorder=3)


def _confusion(card: Card) -> Picture:
    counts = np.array(card.scores.confusion)
    shares = counts / counts.sum(axis=1, keepdims=True)
    figure = new_figure(0.8 + 0.55 * len(counts))
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        text = f"{100 * share:.0f} %\n{counts[row, column]:.1f} people"
        axes.text(
            column, row, text, ha="center", va="center", color="white" if share > 0.6 else INK
        )
    names = [shortened(name) for name in card.classes]
    axes.set_xticks(range(len(names)), names, rotation=20 if len(names) > 3 else 0)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Likeliest by the model", ylabel="In the manifest")
    return picture(figure, "Where each group's people went, as a mean over the repeats.")
