"""Write the benchmarks' kept results into the manual and the README.

A page marks the place with ``<!-- results: NAMES -->`` and ``<!-- end -->``.
"""

import re
import textwrap
from pathlib import Path

from benchmarks._results import Table

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs/measured.md", *sorted(ROOT.glob("docs/measured/*.md"))]
BLOCK = re.compile(r"<!-- results: (.*?) -->\n.*?<!-- end -->", re.S)


def table(name: str) -> str:
    """Return a table, with each target that it missed, or the number that it met."""
    found = Table.read(name)
    verdicts = list(found.verdicts())
    met = [verdict.removesuffix(": met.") for is_met, verdict in verdicts if is_met]
    lines = [f"- Target {verdict}" for is_met, verdict in verdicts if not is_met]
    lines += [f"- Met: {'; '.join(met)}."] * bool(met)
    return "\n\n".join([str(found), "\n".join(lines)]).strip()


def headlines() -> str:
    """Return the README's figures."""
    twenty, others = (Table.read(f"long_records-{x}") for x in ("twenty", "others"))
    ours, other, textbook = (
        x.figure("Count, 50 years", row)
        for x, row in (
            (twenty, r"`SemiParametricMargins\(\)`"),
            (others, r"`SemiParametricMargins\(\)`"),
            (twenty, "GEV"),
        )
    )
    point = Table.read("real_pairs-ten").figure("Default", "All, at 50")
    intervals = Table.read("intervals-simulated")
    coverages = [
        x
        for column in ("50-year level", "Period", "Design point")
        for x in intervals.figures(column).values()
    ]
    pairs = Table.read("ensemble-pairs")
    within, outside = (pairs.figure("Over the GAM's", x) for x in ("In a family", "In none"))
    boundary = Table.read("gam_limit_set-scenarios").figure("Default / authors", "Geometric mean")
    fit = Table.read("speed-fits").figure("B", "GAMLimitSet, 7,054")
    report = Table.read("speed-report").figure("Seconds", "Waves and wind")
    bullets = [
        f"Fitted to twenty years of each of twenty long records, the 50-year level is passed "
        f"{ours:.2f} times as often as it should be in their other years, and {other:.2f} times on "
        f"26 more. A textbook GEV has {textbook:.2f} on the twenty. The tails' settings were "
        "chosen with these records in view.",
        f"On ten pairs of those records, the 50-year design point is passed {point:.2f} times as "
        "often as it should be.",
        f"In five kinds of simulated record, 90% intervals hold the truth {min(coverages):.0%} to "
        f"{max(coverages):.0%} of the time.",
        f"At a chance of 1 in 10,000, the ensemble has {within:.2f} of the GAM limit set's error "
        f"on six copulas that it contains, and {outside:.2f} on six that it does not.",
        f"The GAM limit set has {boundary:.2f} of the error of its authors' code, over their "
        "five scenarios. Their figures were not measured here.",
        f"A time-varying limit set on 7,054 rows fits in {fit:.2f} of the time of one plain "
        "`mgcv::bam` fit, with R on OpenBLAS. The authors' code is reported to take 300 times as "
        "long as that fit.",
        f"A report on twenty years of days takes about {report:.0f} s.",
    ]
    return "\n".join(
        textwrap.fill(x, 110, initial_indent="- ", subsequent_indent="  ") for x in bullets
    )


def built(page: Path) -> str:
    """Return a page's text, with every marked place filled afresh."""

    def filled(block: re.Match[str]) -> str:
        parts = (headlines() if name == "headlines" else table(name) for name in block[1].split())
        return "\n\n".join([f"<!-- results: {block[1]} -->", *parts, "<!-- end -->"])

    return BLOCK.sub(filled, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(built(page), "utf-8")
