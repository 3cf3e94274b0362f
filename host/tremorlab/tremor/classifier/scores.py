"""How well held-out people were classified, with intervals that stay honest for a small group."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from sklearn.metrics import roc_auc_score

CONFIDENCE = 0.70  # The least probability for an answer, as in Stehlíková (2024).
_Z_95 = 1.959964
_DRAWS = 20_000


@dataclass(frozen=True)
class Scores:
    """Means over the repeats of a cross-validation. Intervals are of 95 %.

    Attributes:
        roc_auc: With more than two classes, the mean of each against the rest.
        recall: For each class, the share of its people who were given it.
        confusion: People by their own class (rows) and the one they were given.
        brier: The mean squared error of the probabilities, with the classes weighed equally.
        undecided_share: Of the people whose highest probability is under `CONFIDENCE`.
    """

    balanced_accuracy: float
    balanced_accuracy_interval: tuple[float, float]
    roc_auc: float
    roc_auc_interval: tuple[float, float]
    recall: tuple[float, ...]
    confusion: tuple[tuple[float, ...], ...]
    brier: float
    undecided_share: float
    balanced_accuracy_when_decided: float | None


def score(probabilities: np.ndarray, labels: np.ndarray) -> Scores:
    """Score (repeats, people, classes) probabilities, each from a fit without that person."""
    classes = probabilities.shape[2]
    truth, given = np.eye(classes)[labels], np.eye(classes)[probabilities.argmax(axis=2)]
    sizes, confusion = truth.sum(axis=0), truth.T @ given.mean(axis=0)
    recall = confusion.diagonal() / sizes
    areas = [
        np.mean([roc_auc_score(labels == label, repeat[:, label]) for repeat in probabilities])
        for label in range(classes)
    ]
    bounds = [auc_interval(a, n, len(labels) - n) for a, n in zip(areas, sizes, strict=True)]
    squared_error = ((probabilities - truth) ** 2).sum(axis=2).mean(axis=0) / 2
    decided = probabilities.max(axis=2) >= CONFIDENCE
    answered = truth.T @ (given * decided[..., None]).sum(axis=0)
    answers = answered.sum(axis=1)
    return Scores(
        balanced_accuracy=float(recall.mean()),
        balanced_accuracy_interval=balanced_accuracy_interval(recall, sizes),
        roc_auc=float(np.mean(areas)),
        roc_auc_interval=tuple(np.mean(bounds, axis=0).tolist()),
        recall=tuple(recall.tolist()),
        confusion=tuple(map(tuple, confusion.tolist())),
        brier=float((squared_error @ truth / sizes).mean()),
        undecided_share=float(1 - decided.mean()),
        balanced_accuracy_when_decided=(
            float((answered.diagonal() / answers).mean()) if answers.all() else None
        ),
    )


def balanced_accuracy_interval(recall: np.ndarray, sizes: np.ndarray) -> tuple[float, float]:
    """From each class's Jeffreys posterior. A bootstrap would call 8 right out of 8 certain."""
    right = recall * sizes
    draws = np.random.default_rng(0).beta(right + 0.5, sizes - right + 0.5, (_DRAWS, len(sizes)))
    low, high = np.quantile(draws.mean(axis=1), (0.025, 0.975))
    return float(min(low, recall.mean())), float(max(high, recall.mean()))


def auc_interval(area: float, positives: float, negatives: float) -> tuple[float, float]:
    """Newcombe's score interval on Hanley and McNeil's variance, which has a width at 1 too."""

    def beyond(true: float) -> float:
        pairs = ((positives + negatives) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
        variance = true * (1 - true) * (1 + pairs) / (positives * negatives)
        return (true - area) ** 2 - _Z_95**2 * variance

    inside = min(max(area, 1e-9), 1 - 1e-9)
    low = brentq(beyond, 0, inside) if area > 1e-9 else 0.0
    high = brentq(beyond, inside, 1) if area < 1 - 1e-9 else 1.0
    return float(low), float(high)
