import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from tremorlab.tremor.classifier import Person, Trial
from tremorlab.tremor.study import StudySettings, run_study
from tremorlab.tremor.study.classifiers import CLASSIFIERS, HARD_C, centroids, svm_planes
from tremorlab.tremor.study.search import extended_triples, frequent_triples, performance

POSITIVE = np.arange(40) < 17
NAMES = ("f_max_hz", "psd_max_db_hz", "psd_7hz_db_hz", "crest_factor", "rms_deg_s")


def clouds(apart, features=2, sets=6):
    rng = np.random.default_rng(features)
    train = rng.normal(size=(sets, 40, features)) + apart * POSITIVE[:, None]
    return train, rng.normal(apart / 2, 2, (sets, 50, features))


@pytest.mark.parametrize("features", [2, 3])
@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("3-NN", KNeighborsClassifier(3)),
        ("5-NN", KNeighborsClassifier(5)),
        ("naive Bayes", GaussianNB()),
    ],
)
def test_classifiers_are_scikit_learns(name, peer, features):
    train, test = clouds(1, features)
    expected = [
        peer.fit(a, POSITIVE).predict_proba(b)[:, 1] for a, b in zip(train, test, strict=True)
    ]

    np.testing.assert_allclose(CLASSIFIERS[name](train, POSITIVE, test), expected, atol=1e-6)


@pytest.mark.parametrize(("apart", "penalty"), [(1, 1.0), (0, 1.0), (5, HARD_C), (1, 100.0)])
def test_svm_reaches_libsvms_optimum(apart, penalty):
    train, _ = clouds(apart, sets=3)
    signs = np.where(POSITIVE, 1, -1)

    for points, plane in zip(train, svm_planes(train, POSITIVE, penalty), strict=True):
        peer = SVC(C=penalty, kernel="linear", tol=1e-6).fit(points, POSITIVE)
        ours, theirs = (
            w @ w / 2 + penalty * np.maximum(0, 1 - signs * (points @ w + b)).sum()
            for w, b in ((plane[:2], plane[2]), (peer.coef_[0], peer.intercept_[0]))
        )
        assert ours <= theirs * 1.001
        assert plane[:2] == pytest.approx(peer.coef_[0], abs=0.01)


def test_k_means_finds_scikit_learns_centroids_and_names_them():
    train, _ = clouds(4)

    for points, ours in zip(train, centroids(train, manhattan=False), strict=True):
        theirs = KMeans(2, n_init=5, random_state=0).fit(points).cluster_centers_
        np.testing.assert_allclose(np.sort(ours, axis=0), np.sort(theirs, axis=0))
    for positive in (POSITIVE, ~POSITIVE):
        assert (CLASSIFIERS["k-means, Euclidean"](train, positive, train) == positive).mean() > 0.97


def test_manhattan_centroids_are_medians():
    train, _ = clouds(10)

    for points, ours in zip(train, centroids(train, manhattan=True), strict=True):
        medians = [np.median(points[members], axis=0) for members in (~POSITIVE, POSITIVE)]
        np.testing.assert_allclose(np.sort(ours, axis=0), medians)


def test_triples_are_built_as_in_the_thesis():
    pairs = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3)]

    assert frequent_triples(pairs) == [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    assert extended_triples(pairs) == [(0, 1, 2)]
    assert extended_triples([(0, 1), (2, 3)]) == [(0, 1, 2), (0, 1, 3)]


def test_performance_leaves_out_the_undecided():
    positive, fold = np.array([1, 1, 0, 0] * 2, bool), np.repeat([0, 1], 4)

    score = performance(np.array([1, 0, 0, 0, 1, np.nan, 0, 0]), positive, fold)

    assert (score.accuracy, score.sensitivity, score.specificity) == (0.875, 0.75, 1)
    assert score.sensitivity_sd == pytest.approx(0.5**0.5 / 2)
    assert score.undecided_share == 1 / 8


def cohort(shift, tasks, seed=0):
    """30 people with random features, of which one in the first task is shifted in the patients."""
    rng, people = np.random.default_rng(seed), []
    for number in range(30):
        values = rng.normal(size=(tasks, len(NAMES)))
        values[0, 2] += shift * (number % 2)
        trials = (
            Trial(
                f"t{task}", "left", {f"gyroscope.{n}": v for n, v in zip(NAMES, row, strict=True)}
            )
            for task, row in enumerate(values)
        )
        people.append(Person(str(number), "ms" if number % 2 else "healthy", tuple(trials)))
    return people


def test_on_noise_the_thesis_way_flatters_and_the_nested_does_not():
    settings = StudySettings(alpha=0.2, most_kept=5, folds=3)

    winners = [run_study(cohort(0, tasks=12, seed=seed), settings).best for seed in range(6)]

    assert np.mean([best.thesis.accuracy for best in winners]) > 0.75
    assert np.mean([best.nested.accuracy for best in winners]) == pytest.approx(0.5, abs=0.1)


def test_a_real_difference_is_found_both_ways():
    study = run_study(cohort(6, tasks=1), StudySettings(folds=3))

    first = study.screening[0]
    assert (study.positive, first.feature, first.kept) == ("ms", "PSD_7Hz t0 left", True)
    assert first.mean == pytest.approx((6, 0), abs=0.7)
    assert study.best.nested.accuracy > 0.9
    assert first.feature in study.best.features[0]
    assert len(study.methods) == 3 * len(CLASSIFIERS) + 2
