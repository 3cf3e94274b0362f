"""The thesis's search on one sensor's features: screening, pairs, triples and the vote."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from sklearn.model_selection import StratifiedKFold

from tremorlab.stats import UndefinedStatistic, unpaired_test
from tremorlab.stats.groups import Difference
from tremorlab.tremor.classifier.scores import CONFIDENCE
from tremorlab.tremor.study.classifiers import BAYES, CLASSIFIERS, HARD_SVM

PAIR, FREQUENT, EXTENDED = "pair", "frequent triple", "pair plus one"
VOTE, WITH_DOUBT = "vote of pairs", "pair, undecided"
FEWEST_KEPT = 3
_BEST_PAIRS, _VOTERS = 15, 9
_VALUES_AT_ONCE = 20_000  # Sets times people: what stays in the processor's cache.

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Performance:
    """Mean and SD over the folds. With "undecided", the measures are of the people decided."""

    accuracy: float | None
    accuracy_sd: float | None
    sensitivity: float | None
    sensitivity_sd: float | None
    specificity: float | None
    specificity_sd: float | None
    balanced_accuracy: float | None
    undecided_share: float


@dataclass(frozen=True, eq=False)
class Choice:
    """A classifier on one set of features, or on several that vote.

    Attributes:
        answers: (people,) within the search's folds: 1 positive, 0 negative, NaN undecided.
    """

    classifier: str
    way: str
    sets: tuple[Columns, ...]
    answers: np.ndarray

    def answer(self, train: np.ndarray, positive: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Fit on standardised people, and answer for others."""
        return _answers(_leanings(self.classifier, self.sets, train, positive, test), self.way)


@dataclass(frozen=True, eq=False)
class Search:
    """What the search found among some people.

    Attributes:
        tests: For each column; None where it does not vary.
        kept: The columns that passed the screening, lowest p first.
        pairs: Each classifier's best pairs, best first.
        choices: The best of each classifier and way.
    """

    tests: list[Difference | None]
    kept: list[int]
    pairs: dict[str, list[Choice]]
    choices: dict[tuple[str, str], Choice]


def standardise(values: np.ndarray, by: np.ndarray) -> np.ndarray:
    """Z-scores by the people `by`. A missing value stands at their mean."""
    known = np.ma.masked_invalid(by)
    mean, sd = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    return np.nan_to_num((values - mean) / np.where(sd > 0, sd, np.inf))


def assign_folds(positive: np.ndarray, folds: int, seed: int) -> np.ndarray:
    folds = min(folds, int(positive.sum()), int((~positive).sum()))
    fold = np.empty(len(positive), int)
    splits = StratifiedKFold(folds, shuffle=True, random_state=seed).split(fold, positive)
    for number, (_, test) in enumerate(splits):
        fold[test] = number
    return fold


def search(
    values: np.ndarray, positive: np.ndarray, fold: np.ndarray, alpha: float, most_kept: int
) -> Search:
    """Do all that the thesis does, on these people. At least three features are kept."""
    tests = [_test(column[positive], column[~positive]) for column in values.T]
    p = np.array([test.p if test else np.inf for test in tests])
    kept = np.argsort(p, kind="stable")[
        : np.clip((p < alpha).sum(), FEWEST_KEPT, most_kept)
    ].tolist()
    z = standardise(values, values)

    def ranked(classifier: str, way: str, sets: Sequence[Columns]) -> list[Choice]:
        """The best sets, by mean accuracy and then by its SD."""
        leanings = _held_out(classifier, sets, z, positive, fold)
        right = (leanings > 0.5) == positive
        by_fold = np.array([right[:, fold == f].mean(axis=1) for f in np.unique(fold)])
        order = np.lexsort((by_fold.std(axis=0).round(9), -by_fold.mean(axis=0).round(9)))
        return [
            Choice(classifier, way, (sets[row],), _answers(leanings[[row]], way))
            for row in order[:_BEST_PAIRS]
        ]

    def combined(classifier: str, way: str, members: Sequence[Choice]) -> Choice:
        sets = tuple(member.sets[0] for member in members)
        leanings = _held_out(classifier, sets, z, positive, fold)
        return Choice(classifier, way, sets, _answers(leanings, way))

    pairs = {name: ranked(name, PAIR, list(combinations(kept, 2))) for name in CLASSIFIERS}
    choices = [best[0] for best in pairs.values()]
    for name, best in pairs.items():
        sets = [choice.sets[0] for choice in best]
        choices.append(ranked(name, FREQUENT, frequent_triples(sets))[0])
        choices.append(ranked(name, EXTENDED, extended_triples(sets))[0])
    odd = min(_VOTERS, (len(pairs[HARD_SVM]) - 1) // 2 * 2 + 1)
    choices.append(combined(HARD_SVM, VOTE, pairs[HARD_SVM][:odd]))
    choices.append(combined(BAYES, WITH_DOUBT, pairs[BAYES][:1]))
    return Search(tests, kept, pairs, {(c.classifier, c.way): c for c in choices})


def frequent_triples(pairs: Sequence[Columns]) -> list[Columns]:
    """All triples of the features that have one of the three highest counts among the pairs."""
    counts = Counter(column for pair in pairs for column in pair)
    least = sorted(set(counts.values()))[-3:][0]
    return list(combinations([c for c, count in counts.most_common() if count >= least], 3))


def extended_triples(pairs: Sequence[Columns]) -> list[Columns]:
    """The best pair with each feature of the second best that it lacks."""
    return [(*pairs[0], column) for column in pairs[1] if column not in pairs[0]]


def performance(answers: np.ndarray, positive: np.ndarray, fold: np.ndarray) -> Performance:
    def over_folds(among: np.ndarray) -> tuple[float | None, float | None]:
        among = among & np.isfinite(answers)
        shares = [(answers == positive)[among & (fold == f)].mean() for f in np.unique(fold[among])]
        if not shares:
            return None, None
        return float(np.mean(shares)), float(np.std(shares, ddof=1)) if len(shares) > 1 else None

    sensitivity, specificity = over_folds(positive), over_folds(~positive)
    both = [mean for mean, _ in (sensitivity, specificity) if mean is not None]
    return Performance(
        *over_folds(np.ones(len(fold), bool)),
        *sensitivity,
        *specificity,
        balanced_accuracy=sum(both) / 2 if len(both) == 2 else None,
        undecided_share=float(np.isnan(answers).mean()),
    )


def _test(first: np.ndarray, second: np.ndarray) -> Difference | None:
    try:
        return unpaired_test(first, second, equal_variance=True)
    except UndefinedStatistic:
        return None


def _held_out(
    classifier: str, sets: Sequence[Columns], z: np.ndarray, positive: np.ndarray, fold: np.ndarray
) -> np.ndarray:
    leanings = np.empty((len(sets), len(z)))
    for test in np.unique(fold)[:, None] == fold:
        leanings[:, test] = _leanings(classifier, sets, z[~test], positive[~test], z[test])
    return leanings


def _leanings(
    classifier: str,
    sets: Sequence[Columns],
    train: np.ndarray,
    positive: np.ndarray,
    test: np.ndarray,
) -> np.ndarray:
    """(sets, test people)."""
    lots = np.array_split(np.array(sets), -(-len(sets) // max(1, _VALUES_AT_ONCE // len(train))))
    fit = CLASSIFIERS[classifier]
    return np.vstack([fit(train.T[lot].mT, positive, test.T[lot].mT) for lot in lots])


def _answers(leanings: np.ndarray, way: str) -> np.ndarray:
    """The majority of (sets, people) leanings."""
    answers = ((leanings > 0.5).mean(axis=0) > 0.5).astype(float)
    if way == WITH_DOUBT:
        answers[np.maximum(leanings[0], 1 - leanings[0]) < CONFIDENCE] = np.nan
    return answers
