#!/usr/bin/env python3
"""Redraw performance.svg from the first table of performance.md."""

from html import escape
from itertools import dropwhile, takewhile
from pathlib import Path

HERE = Path(__file__).resolve().parent
LEFT, FULL, TOP, ROW = 200, 440, 52, 28


def shares() -> list[tuple[str, float]]:
    lines = (HERE / "performance.md").read_text(encoding="utf-8").splitlines()
    from_table = dropwhile(lambda line: not line.startswith("|"), lines)
    rows = [line.split("|") for line in takewhile(bool, from_table)][2:]
    return [(row[1].strip().replace("`", ""), float(row[2])) for row in rows]


def bar(index: int, name: str, share: float) -> str:
    top, width = TOP + index * ROW, round(share * FULL)
    return (
        f'<text x="{LEFT - 10}" y="{top + 15}" text-anchor="end">{escape(name)}</text>'
        f'<rect x="{LEFT}" y="{top}" width="{FULL}" height="20" fill="#e4e7eb"/>'
        f'<rect x="{LEFT}" y="{top}" width="{width}" height="20" fill="#1f6fb2"/>'
        f'<text x="{LEFT + width + 6}" y="{top + 15}">{share:.2f}</text>'
    )


def chart(rows: list[tuple[str, float]]) -> str:
    width, height = LEFT + FULL + 20, TOP + len(rows) * ROW + 8
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        ' font-family="sans-serif" font-size="13" fill="#1f2933">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="12" y="22" font-weight="bold">Running time of um-aot executables; shorter is better</text>',
        f'<text x="{LEFT + FULL}" y="{TOP - 8}" text-anchor="end">the faster JIT = 1.00</text>',
        *(bar(index, name, share) for index, (name, share) in enumerate(rows)),
        "</svg>\n",
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    (HERE / "performance.svg").write_text(chart(shares()), encoding="utf-8")
