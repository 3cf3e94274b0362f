"""Telling groups of people apart by their recordings. See docs/classify.md."""

from tremorlab.tremor.classifier.classification import Classification, Verdict, classify_people
from tremorlab.tremor.classifier.model import Card, Model
from tremorlab.tremor.classifier.people import Person, Trial, measure_trial
from tremorlab.tremor.classifier.training import Training, TrainSettings, train_classifier

__all__ = [
    "Card",
    "Classification",
    "Model",
    "Person",
    "TrainSettings",
    "Training",
    "Trial",
    "Verdict",
    "classify_people",
    "measure_trial",
    "train_classifier",
]
