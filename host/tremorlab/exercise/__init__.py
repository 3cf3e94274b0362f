"""Exercise: the repetitions in a limb's movement, and how well each is done."""

from tremorlab.exercise.analysis import ExerciseResult, Repetition, analyse_exercise
from tremorlab.exercise.sessions import Change, compare_sessions
from tremorlab.exercise.settings import PRESETS, ExerciseSettings

__all__ = [
    "PRESETS",
    "Change",
    "ExerciseResult",
    "ExerciseSettings",
    "Repetition",
    "analyse_exercise",
    "compare_sessions",
]
