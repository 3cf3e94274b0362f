"""Classifying people.

Measured on 327 of the people of PADS (Varghese et al., 2024): smartwatches on both wrists, eight
tasks, hospital diagnoses. Each figure is the balanced accuracy of `train` with its defaults, from
10 repeats of nested 5-fold cross-validation by person, with a 95 % interval. The features and the
method's constants were chosen by looking at these scores, over some 400 variants, which flatters
them: expect a few points less on other people of the same study, and less again elsewhere.

"Another sensor" replays 15 people whom the model has not seen, turned at random, with gravity and a
gyroscope offset added, at 50 or 200 Hz.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from figures import Figure
from tremorlab.recording import Recording
from tremorlab.tremor.classifier import (
    Model,
    Person,
    Training,
    TrainSettings,
    classify_people,
    train_classifier,
)
from validation import _pads

_CONTRASTS = (
    ("Parkinson's against healthy", "parkinson", ("healthy",), 0.85),
    ("Parkinson's against four other disorders", "parkinson", _pads.OTHER_DISORDERS, 0.72),
    ("Essential tremor against healthy", "essential_tremor", ("healthy",), 0.87),
    ("Multiple sclerosis against healthy", "multiple_sclerosis", ("healthy",), None),
)


def _shown(value: float, interval: tuple[float, float]) -> str:
    return f"{value:.3f} ({interval[0]:.2f}–{interval[1]:.2f})"


def _scores(what: str, training: Training, target: float | None) -> Iterator[Figure]:
    card, score = training.card, training.balanced_accuracy
    assert card.age_and_sex_alone is not None
    yield Figure(
        f"{what}, {' + '.join(map(str, card.people))} people",
        f"{_shown(score, training.balanced_accuracy_interval)}; "
        f"age and sex alone {card.age_and_sex_alone.balanced_accuracy:.2f}",
        f"≥ {target}" if target else "",
        score >= target if target else None,
    )


def _shuffled(people: Sequence[Person]) -> Figure:
    rng, scores = np.random.default_rng(0), []
    for _ in range(10):
        groups = rng.permutation([person.group for person in people]).tolist()
        mixed = [
            replace(p, group=g, age=None, male=None) for p, g in zip(people, groups, strict=True)
        ]
        scores.append(train_classifier(mixed, TrainSettings(repeats=1)).balanced_accuracy)
    mean = float(np.mean(scores))
    measured = f"{mean:.3f} ({min(scores):.2f} to {max(scores):.2f})"
    return Figure(
        "The same with the groups shuffled, 10 times",
        measured,
        "0.50 ± 0.03",
        abs(mean - 0.5) <= 0.03,
    )


def _in_degrees(recording: Recording) -> Recording:
    assert recording.gyr_rad_s is not None
    return replace(recording, gyr_rad_s=np.degrees(recording.gyr_rad_s))


def _robustness(model: Model, strangers: Sequence[Person]) -> Iterator[Figure]:
    verdicts = {v.subject: v for v in classify_people(strangers, model).people}
    rows, rng = _pads.subjects("other")[:15], np.random.default_rng(0)
    for rate_hz in (50, 200):
        change = partial(_pads.on_another_sensor, rng=rng, rate_hz=rate_hz)
        again = classify_people([_pads.person(row, change) for row in rows], model).people
        worst = max(abs(v.probability - verdicts[v.subject].probability) for v in again)
        yield Figure(
            f"Another sensor at {rate_hz} Hz: greatest change of a probability", f"{worst:.3f}"
        )
    flagged = sum(bool(verdict.unlike_training) for verdict in verdicts.values())
    yield Figure(
        "Called unlike the training data: people with other disorders",
        f"{flagged} of {len(verdicts)}",
    )
    wrong = classify_people([_pads.person(row, _in_degrees) for row in rows], model).people
    flagged = sum(bool(verdict.unlike_training) for verdict in wrong)
    yield Figure(
        "Called unlike the training data: °/s given as rad/s", f"{flagged} of {len(wrong)}"
    )


def figures() -> Iterator[Figure]:
    people = [_pads.person(row) for row in _pads.subjects()]
    trainings = [train_classifier(people, TrainSettings(p, n)) for _, p, n, _ in _CONTRASTS]
    for (what, _, _, target), training in zip(_CONTRASTS, trainings, strict=True):
        yield from _scores(what, training, target)
    three = TrainSettings(groups=("parkinson", "essential_tremor", "healthy"), repeats=3)
    what = "Parkinson's, essential tremor and healthy (3 repeats; chance is 0.33)"
    yield from _scores(what, train_classifier(people, three), None)

    main = trainings[0]
    area, scores = _shown(main.roc_auc, main.roc_auc_interval), main.card.scores
    yield Figure("Parkinson's against healthy: ROC AUC", area, "≥ 0.93", main.roc_auc >= 0.93)
    yield Figure(
        "The same: undecided, and balanced accuracy of the rest",
        f"{scores.undecided_share:.0%}, {scores.balanced_accuracy_when_decided:.3f}",
    )
    yield _shuffled([person for person in people if person.group in main.card.classes])
    yield from _robustness(main.model, [p for p in people if p.group in _pads.OTHER_DISORDERS])
