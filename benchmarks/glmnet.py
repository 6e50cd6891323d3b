"""R's cv.glmnet with its default tolerance, timed inside R so that no transfer counts."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Search(NamedTuple):
    """A time, and the model chosen, under scikit-learn's names."""

    seconds: float
    alpha_: float
    intercept_: np.ndarray
    coef_: np.ndarray


def glmnet_installed():
    if shutil.which("Rscript"):
        command = ["Rscript", "-e", 'cat(format(packageVersion("glmnet")))']
        answer = subprocess.run(command, capture_output=True, text=True)
        if answer.returncode == 0:
            print(f"glmnet {answer.stdout}")
            return True
    print("Skipping cv.glmnet: it needs Rscript and R's glmnet package.")
    return False


def cv_glmnet(tables):
    """A Search for each table, standardised."""
    with tempfile.TemporaryDirectory() as name:
        folder, lines, widths = Path(name), ["n,d,family"], []
        for number, table in enumerate(tables, 1):
            X, y = table.standardized()
            np.vstack([y, X.T]).tofile(folder / f"{number}.in")
            lines.append(f"{len(X)},{X.shape[1]},{_family(table)}")
            widths.append(X.shape[1])
        (folder / "tables.csv").write_text("\n".join(lines) + "\n")
        script = Path(__file__).with_name("cv_glmnet.R")
        subprocess.run(["Rscript", script, folder], check=True, env=os.environ | ONE_THREAD)
        return [_read(folder / f"{number}.out", d) for number, d in enumerate(widths, 1)]


def _family(table):
    if not table.has_classes:
        return "gaussian"
    return "binomial" if table.y.max() == 1 else "multinomial"


def _read(path, n_features):
    values = np.fromfile(path)
    rows = values[2:].reshape(-1, n_features + 1)
    return Search(values[0], values[1], rows[:, 0], rows[:, 1:])
