"""Features in words."""

from tremorlab.tremor.classifier.features import MEASURES, SENSORS
from tremorlab.tremor.classifier.people import (
    AGE,
    ASYMMETRY,
    MEAN,
    PERSONAL,
    POOLED_ASYMMETRY,
    WITHOUT_GRAVITY,
    Feature,
)

_PUBLISHED = {
    "f_max_hz": ("f_max", "Hz"),
    "psd_max_db_hz": ("PSD_max", "dB/Hz"),
    "psd_7hz_db_hz": ("PSD_7Hz", "dB/Hz"),
    "psd_0_4hz_db": ("PSD_0-4Hz", "dB"),
    "rms_g": ("RMS", "g"),
    "rms_deg_s": ("RMS", "°/s"),
    "peak_to_peak_g": ("P-P", "g"),
    "peak_to_peak_deg_s": ("P-P", "°/s"),
    "crest_factor": ("CF", ""),
    "approximate_entropy": ("ApEn", ""),
    "correlation_dimension": ("CD", ""),
}


def describe(feature: Feature) -> tuple[str, str]:
    """What a feature measures, and its unit."""
    if feature.view == PERSONAL:
        return ("age", "years") if feature.measure == AGE else ("sex (1 is male)", "")
    sensor, _, rest = feature.measure.partition(".")
    measure, *bands = rest.split(".")
    words, unit = MEASURES.get(measure) or _PUBLISHED.get(measure) or (measure, "")
    if bands == [WITHOUT_GRAVITY]:
        return f"{sensor} {words}, without gravity", unit
    spans = [band.replace("_", ".").replace("-", "–").replace("hz", " Hz") for band in bands]
    where = f", {' with '.join(spans)}" if spans else ""
    return f"{SENSORS.get(sensor, sensor)} {words}{where}".strip(), unit


def occasion(feature: Feature) -> str:
    """In which task and on which side a feature was measured."""
    view = {
        MEAN: "",
        PERSONAL: "",
        ASYMMETRY: "difference between sides",
        POOLED_ASYMMETRY: "difference between sides",
    }.get(feature.view, feature.view)
    task = f"all {feature.task} tasks" if feature.view == POOLED_ASYMMETRY else feature.task
    return ", ".join(filter(None, (task, view)))


def short_name(feature: Feature) -> str:
    """A published feature without its sensor, as the study's tables give it."""
    name = feature.measure.split(".")[1]
    return " ".join(filter(None, (_PUBLISHED[name][0], feature.task, feature.view)))
