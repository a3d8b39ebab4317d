"""Break the code in thirty ways, each in a copy of the project, and see whether the tests notice.

Each fault is put only to the tests that should guard it. It exits with 1 if they miss any.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks._common import MATERIAL, each_quietly
from benchmarks._timing import ONE_THREAD

ROOT = Path(__file__).resolve().parents[1]


class Fault(NamedTuple):
    """In a ``file`` of the package, the ``right`` text becomes ``wrong``."""

    file: str
    right: str
    wrong: str
    tests: str


FAULTS = [
    Fault("_numerics/peaks.py", "width = (1 + ratio) * scale", "width = scale", "numerics margins"),
    Fault(
        "_numerics/peaks.py",
        "rng.gamma(fit.count, size=len(draws))",
        "np.full(len(draws), fit.count)",
        "numerics margins",
    ),
    Fault(
        "_numerics/gev.py",
        "-log_scale - self.growth * predictor - (1",
        "-log_scale - (1",
        "numerics margins",
    ),
    Fault("_numerics/serial.py", "variance + 2 * np.sum(", "variance + np.sum(", "numerics"),
    Fault("_numerics/losses.py", "2 - share**2,", "2 - share,", "numerics"),
    Fault(
        "_numerics/storms.py",
        "pdtrc(observed - 1, expected)",
        "pdtrc(observed, expected)",
        "numerics years/test_years.py",
    ),
    Fault(
        "_numerics/gaps.py",
        "pulls = noise - scores @ precision",
        "pulls = -scores @ precision",
        "numerics ensemble/test_networks.py",
    ),
    Fault("_record/storms.py", "np.exp(min(count.merging, MOST_MERGING))", "1", "record"),
    Fault(
        "_record/storms.py",
        "self.presence * seen / (1 - seen + self.presence * seen)",
        "seen",
        "record margins/test_real_records.py",
    ),
    Fault(
        "_record/calendar.py",
        "days[months] * spans / np.bincount(months, spans)[months]",
        "spans / 1",
        "record years/test_years.py",
    ),
    Fault(
        "_record/window.py",
        "reach = seconds + _SLACK",
        "reach = seconds - _SLACK",
        "joint/test_windows.py",
    ),
    Fault(
        "_laws/law.py",
        "comb(size - 1, count - 1)",
        "comb(size, count)",
        "base/test_many_responses.py",
    ),
    Fault(
        "_laws/questions.py",
        "target = law.survival(points, rows) * np.tile(1 - ranks, count)",
        "target = np.tile((1 - ranks) ** 2, count)",
        "base/test_contract_models.py",
    ),
    Fault(
        "_geometry.py",
        "other <= delta[:, None] * own",
        "other <= delta[:, None]",
        "limit_sets/test_simpson_tawn.py",
    ),
    Fault(
        "margins/_garch.py",
        "self.alpha + self.gamma / 2 + self.beta",
        "self.alpha + self.beta",
        "margins/test_moving.py",
    ),
    Fault(
        "margins/_gev_map.py",
        "np.log1p(-self.share) + log_survival(heights)",
        "log_survival(heights)",
        "margins/test_gev.py",
    ),
    Fault(
        "limit_sets/_gam/fit.py",
        "smooth - threshold.coefficients + power * guide",
        "smooth - threshold.coefficients",
        "limit_sets/test_gam.py",
    ),
    Fault(
        "limit_sets/_joint.py",
        "2 * _DEEPEST * uniform * chances",
        "_DEEPEST * chances",
        "limit_sets/test_many.py impacts",
    ),
    Fault("adf/_rays.py", "high = half[j] * outer / inner", "high = np.inf", "adf"),
    Fault("copulas/_blend.py", "- first - second", "- first", "copulas"),
    Fault(
        "copulas/_pairwise.py",
        "4 / self.strengths_**2",
        "2 / self.strengths_**2",
        "ensemble/test_networks.py copulas",
    ),
    Fault(
        "conditional/_constraints.py",
        "room = 1 - sign * alpha",
        "room = 1.5 - sign * alpha",
        "conditional",
    ),
    Fault("edi/_polya_tree.py", "drawn[:, 2:] * depth**2 +", "drawn[:, 2:] * depth +", "edi"),
    Fault(
        "measures/_constancy.py",
        "chi2.sf(statistic, n_spans - 1)",
        "chi2.sf(statistic, n_spans)",
        "measures",
    ),
    Fault(
        "uncertainty/_change.py",
        "(1 + np.sum(np.array(null) >= observed))",
        "np.sum(np.array(null) >= observed)",
        "uncertainty",
    ),
    Fault(
        "model_selection/_backtest.py",
        "storms.dispersion[0] * cuts[1:] / cuts[:-1]",
        "storms.dispersion[0] + 0 * cuts[1:]",
        "model_selection/test_advice.py years/test_years.py",
    ),
    Fault(
        "years/_comparing.py",
        "(end - np.array(last))) / 2",
        "(np.array(first) - start)) / 2",
        "years/test_change.py",
    ),
    Fault("impacts/_events.py", "rate=1 / years)", "rate=1.25 / years)", "impacts"),
    Fault(
        "report/_counts.py",
        "** 2 * self.dispersion / self.of",
        "** 2 / self.of",
        "report/test_counts.py report/test_report.py",
    ),
    Fault("plotting/_residuals.py", "ranks, n + 1 - ranks))", "ranks, n + 9 - ranks))", "plotting"),
]


def first_failure(fault: Fault) -> str | None:
    """Return the first test that fails with a fault in place, if any does."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("geoextremes", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copy(ROOT / "pyproject.toml", folder)
        path = Path(folder, "geoextremes", fault.file)
        path.write_text(path.read_text("utf-8").replace(fault.right, fault.wrong), "utf-8")
        tests = [f"tests/{x}" for x in fault.tests.split() if (ROOT / "tests" / x).exists()]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "-x", "--tb=no", *tests],
            cwd=folder,
            env=ONE_THREAD | {"GEOEXTREMES_MATERIAL": os.fspath(MATERIAL), "PYTHONPATH": folder},
            capture_output=True,
            text=True,
        )
    if done.returncode > 1:
        raise RuntimeError(f"The tests did not run: {done.stdout[-500:]}")
    failure = re.search(r"^(?:FAILED|ERROR) (\S+)", done.stdout, re.M)
    return failure[1] if failure else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", type=int, nargs="*", help="by default, all from 0")
    numbers = parser.parse_args().numbers or range(len(FAULTS))
    for fault in FAULTS:
        if (ROOT / "geoextremes" / fault.file).read_text("utf-8").count(fault.right) != 1:
            raise SystemExit(f"{fault.file} should hold {fault.right!r} once. Update its fault.")
    failures = each_quietly(first_failure, [FAULTS[k] for k in numbers])
    for k, failure in zip(numbers, failures, strict=True):
        print(f"{k}. {FAULTS[k].file}: {failure or 'MISSED'}")
    raise SystemExit(None in failures)


if __name__ == "__main__":
    main()
