"""The study's classifiers, each fitted on many small sets of features at once.

The nested study fits a few hundred thousand of them, too many to fit one by one. Each takes
`train` (sets, people, features), `positive` (people,) and `test` (sets, others, features), and
gives (sets, others): over 0.5 for the positive group. The tests hold them to scikit-learn's.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

Classifier = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# Groups that overlap have no hard margin. This penalty gives it where they have one.
SOFT_C, HARD_C = 1.0, 1e4
_MOST_STEPS = 60


def centroids(train: np.ndarray, manhattan: bool) -> np.ndarray:
    """(sets, 2, features): k-means for k = 2, the best of several starts."""
    sets, people, features = train.shape
    directions = np.vstack([np.eye(features), np.ones(features)])
    along = np.moveaxis(train @ directions.T, 2, 0).reshape(-1, people)
    second = along > along.mean(axis=1, keepdims=True)
    points = np.tile(train.mT, (len(directions), 1, 1))
    order = points.argsort(axis=2) if manhattan else None
    centres, costs = np.empty((len(points), 2, features)), np.empty(len(points))
    moving = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        part = points[moving]
        for cluster, members in enumerate((~second[moving], second[moving])):
            centres[moving, cluster] = _centre(
                part, members, order if order is None else order[moving]
            )
        distances = _distances(part.mT, centres[moving], manhattan)
        costs[moving] = np.minimum(*distances).sum(axis=1)
        nearer = distances[1] < distances[0]
        changed = (nearer != second[moving]).any(axis=1)
        second[moving], moving = nearer, moving[changed]
        if not len(moving):
            break
    best = costs.reshape(-1, sets).argmin(axis=0)
    return centres.reshape(-1, sets, 2, features)[best, np.arange(sets)]


def _centre(points: np.ndarray, members: np.ndarray, order: np.ndarray | None) -> np.ndarray:
    """The members' mean, or their median given the order of (sets, features, people) points."""
    count = members.sum(axis=1)[:, None]
    if order is None:
        return (points @ members[..., None])[..., 0] / np.maximum(count, 1)
    passed = np.take_along_axis(members[:, None], order, axis=2).cumsum(axis=2, dtype=np.int32)
    ranks = [(passed > rank[..., None]).argmax(axis=2) for rank in ((count - 1) // 2, count // 2)]
    middle = np.take_along_axis(order, np.stack(ranks, axis=2), axis=2)
    return np.take_along_axis(points, middle, axis=2).mean(axis=2)


def _distances(points: np.ndarray, centres: np.ndarray, manhattan: bool) -> np.ndarray:
    """(centres, sets, points). A Euclidean distance is left squared."""
    size = np.abs if manhattan else np.square
    total = np.zeros((centres.shape[1], *points.shape[:2]))
    for feature in range(points.shape[2]):
        total += size(points[..., feature] - centres[..., feature].T[..., None])
    return total


def k_means(
    train: np.ndarray, positive: np.ndarray, test: np.ndarray, manhattan: bool
) -> np.ndarray:
    """The clusters are found without the groups, and then named in the way that agrees best."""
    centres = centroids(train, manhattan)
    seen, unseen = (np.less(*_distances(part, centres, manhattan)) for part in (train, test))
    first_is_positive = (seen == positive).mean(axis=1, keepdims=True) >= 0.5
    return (unseen == first_is_positive).astype(float)


def neighbours(train: np.ndarray, positive: np.ndarray, test: np.ndarray, k: int) -> np.ndarray:
    k = min(k, len(positive))
    votes = np.empty(test.shape[:2])
    for other in range(test.shape[1]):
        distances = _distances(train, test[:, other, None], manhattan=False)[0]
        votes[:, other] = positive[distances.argpartition(k - 1, axis=1)[:, :k]].mean(axis=1)
    return votes


def naive_bayes(train: np.ndarray, positive: np.ndarray, test: np.ndarray) -> np.ndarray:
    """The Gaussian posterior, with the groups' shares as priors."""

    def log_joint(members: np.ndarray) -> np.ndarray:
        mean = train[:, members].mean(axis=1, keepdims=True)
        variance = train[:, members].var(axis=1, keepdims=True) + 1e-9
        misfit = ((test - mean) ** 2 / variance + np.log(variance)).sum(axis=2)
        return np.log(members.mean()) - misfit / 2

    return expit(log_joint(positive) - log_joint(~positive))


def svm_planes(train: np.ndarray, positive: np.ndarray, penalty: float) -> np.ndarray:
    """(sets, features + 1): the linear SVM's weights and offset, by a primal-dual interior point.

    Its cost does not grow with the penalty, as that of libsvm does where the groups overlap.
    """
    sets, people, features = train.shape
    rows = np.concatenate([train, np.ones((sets, people, 1))], axis=2)
    rows *= np.where(positive, 1.0, -1.0)[:, None]
    ridge = np.append(np.ones(features), 0) / penalty
    planes = np.zeros((sets, features + 1))
    # A person's dual is `pull`, and 1 - `pull` that of their `loss`; `room` is margin + loss - 1.
    pull, loss, room = (np.full((sets, people), start) for start in (0.5, 2.0, 1.0))
    live = np.arange(sets)
    for _ in range(_MOST_STEPS):
        gap = (pull * room + (1 - pull) * loss).mean(axis=1, keepdims=True) / 2
        going = gap[:, 0] > 1e-6 / (people * np.sqrt(penalty))
        if not going.all():
            live, rows, pull, loss, room, gap = (
                a[going] for a in (live, rows, pull, loss, room, gap)
            )
            if not len(live):
                break
        aim, rest = 0.1 * gap, 1 - pull
        stiffness = 1 / (room / pull + loss / rest)
        wanted = (aim / pull - room) - (aim / rest - loss)
        system = rows.mT @ (rows * stiffness[..., None]) + np.diag(ridge + 1e-12)
        force = rows.mT @ (pull + stiffness * wanted)[..., None] - (ridge * planes[live])[..., None]
        turn = np.linalg.solve(system, force)
        d_pull = stiffness * (wanted - (rows @ turn)[..., 0])
        d_room = (aim - room * d_pull) / pull - room
        d_loss = (aim + loss * d_pull) / rest - loss
        shrink = np.maximum(
            np.maximum(-d_pull / pull, d_pull / rest), -np.minimum(d_room / room, d_loss / loss)
        )
        step = 1 / np.maximum(1, shrink.max(axis=1, keepdims=True) / 0.99)
        planes[live] += step * turn[..., 0]
        pull, loss, room = pull + step * d_pull, loss + step * d_loss, room + step * d_room
    return planes


def svm(train: np.ndarray, positive: np.ndarray, test: np.ndarray, penalty: float) -> np.ndarray:
    planes = svm_planes(train, positive, penalty)
    return expit((test @ planes[:, :-1, None])[..., 0] + planes[:, -1:])


HARD_SVM, BAYES = "SVM, hard margin", "naive Bayes"
K_MEANS = {"k-means, Euclidean": False, "k-means, Manhattan": True}
CLASSIFIERS: dict[str, Classifier] = {
    **{name: partial(k_means, manhattan=manhattan) for name, manhattan in K_MEANS.items()},
    "3-NN": partial(neighbours, k=3),
    "5-NN": partial(neighbours, k=5),
    "SVM, soft margin": partial(svm, penalty=SOFT_C),
    HARD_SVM: partial(svm, penalty=HARD_C),
    BAYES: naive_bayes,
}
