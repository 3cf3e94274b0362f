"""Print the seconds that ParaDigMa takes for a gyroscope's samples. Runs in its own environment."""

import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from paradigma.pipelines.tremor_pipeline import run_tremor_pipeline


def main(path: Path) -> None:
    frame = pd.DataFrame(np.load(path), columns=[f"gyroscope_{axis}" for axis in "xyz"])
    frame.insert(0, "time", frame.index / 100)
    times_s = []
    for _ in range(6):
        own, began = frame.copy(), time.process_time()
        result = run_tremor_pipeline(own, path.parent, logging_level=logging.ERROR)
        times_s.append(time.process_time() - began)
        if result["_error"]:
            raise RuntimeError(result["_error"])
    print(min(times_s))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
