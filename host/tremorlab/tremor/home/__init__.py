"""Tremor over days of wear."""

from tremorlab.tremor.home.detector import DetectorSettings
from tremorlab.tremor.home.diary import Diary, DiarySettings, Part, keep_diary

__all__ = ["DetectorSettings", "Diary", "DiarySettings", "Part", "keep_diary"]
