"""The study's findings in words, the same on the terminal and in a report."""

from collections.abc import Sequence

from tremorlab.tremor.study.comparison import Method, Study
from tremorlab.tremor.study.search import Performance

WHY_THEY_DIFFER = (
    "The thesis's way scales and screens the features on everyone, tries every pair, and reports "
    "the winner's score in the same folds that chose it. Among many pairs some win by luck, so "
    "that score is optimistic. The nested score repeats the scaling, the screening and the choice "
    "within each training part, and counts only the people left out. It is the one to expect of "
    "new people."
)
METHOD_CAPTION = "Accuracy in %, and the nested balanced accuracy"
METHOD_HEADER = ("Classifier", "Features", "Thesis's way", "Nested", "Balanced")


def study_finding(study: Study) -> str:
    best = study.best
    return (
        f"Scored the thesis's way, which is optimistic, the best method tells {study.positive} "
        f"from {study.negative} with an accuracy of {accuracy(best.thesis)} %. On people whom the "
        f"search had not seen, its choice scores {accuracy(best.nested)} %, with a balanced "
        f"accuracy of {mean_and_sd(best.nested.balanced_accuracy)} % where chance is 50 %."
    )


def mean_and_sd(mean: float | None, sd: float | None = None) -> str:
    """A share as a percentage."""
    if mean is None:
        return "–"
    return f"{100 * mean:.1f}" if sd is None else f"{100 * mean:.1f} ± {100 * sd:.1f}"


def accuracy(score: Performance) -> str:
    undecided = f"\n{100 * score.undecided_share:.0f} % undecided" if score.undecided_share else ""
    return mean_and_sd(score.accuracy, score.accuracy_sd) + undecided


def method_rows(methods: Sequence[Method]) -> list[tuple[str, ...]]:
    return [
        (
            m.classifier,
            m.way,
            accuracy(m.thesis),
            accuracy(m.nested),
            mean_and_sd(m.nested.balanced_accuracy),
        )
        for m in methods
    ]
