"""The published screening of features and comparison of classifiers. See docs/classify.md."""

from tremorlab.tremor.study.comparison import Study, StudySettings, run_study

__all__ = ["Study", "StudySettings", "run_study"]
