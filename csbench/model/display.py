"""A result as a notebook shows it: the verdict, its evidence, and a stem plot of x."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from csbench.model.arrays import Vector

if TYPE_CHECKING:
    from csbench.model.solutions import Result

_WIDTH, _HEIGHT, _MARGIN = 480, 110, 56
_ENTRIES_NAMED = 6
_FACTS = {
    "objective": "objective",
    "supports": "nonzeros",
    "residual": "residual",
    "gap": "duality gap",
    "iterations": "iterations",
    "seconds": "seconds",
}


def result_html(result: "Result") -> str:
    facts = {
        title: f"{value:,}" if isinstance(value, int) else f"{value:.{_digits(name)}g}"
        for name, title in _FACTS.items()
        if (value := getattr(result, name)) is not None
    }
    verdict = f"{result.status}{' (certified)' * result.certified}".replace("_", " ")
    parts = [f"<p><b>{verdict}</b> {escape(result.message)}</p>"]
    if facts:
        headings = "".join(f'<th style="padding:0 .7em">{title}</th>' for title in facts)
        cells = "".join(f'<td style="padding:0 .7em">{text}</td>' for text in facts.values())
        parts.append(f'<table style="text-align:right"><tr>{headings}</tr><tr>{cells}</tr></table>')
    if result.x is not None and result.x.any():
        parts += [_stems(result.x), _largest(result, result.x)]
    return f"<div>{''.join(parts)}</div>"


def _digits(name: str) -> int:
    return 7 if name == "objective" else 2


def _largest(result: "Result", x: Vector) -> str:
    count = min(_ENTRIES_NAMED, result.supports or _ENTRIES_NAMED)
    names = result.column_names
    entries = (
        f"{escape(names[j]) if names else f'x[{j}]'} = {x[j]:.4g}"
        for j in np.argsort(-np.abs(x), kind="stable")[:count]
    )
    return f"<p>Largest entries: {', '.join(entries)}</p>"


def _stems(x: Vector) -> str:
    """One stem for each pixel's column, spanning the entries that fall in it."""
    name, values = ("|x|", np.abs(x)) if np.iscomplexobj(x) else ("x", x)
    starts = np.unique(np.arange(_WIDTH) * len(values) // _WIDTH)
    highs = np.maximum(np.maximum.reduceat(values, starts), 0.0)
    lows = np.minimum(np.minimum.reduceat(values, starts), 0.0)
    top, bottom = highs.max(), lows.min()

    def down(value: float) -> float:
        return 8 + _HEIGHT * (top / 2 - value / 2) / (top / 2 - bottom / 2)

    stems = "".join(
        f"M{_MARGIN + _WIDTH * (start + 0.5) / len(values):.1f} {down(high):.1f}V{down(low):.1f}"
        for start, high, low in zip(starts, highs, lows, strict=True)
        if high != low
    )
    labels = [(_MARGIN - 6, down(end) + 4, "end", f"{end:.3g}") for end in (top, bottom)]
    labels += [
        (_MARGIN, _HEIGHT + 24, "start", f"{name}[0]"),
        (_MARGIN + _WIDTH, _HEIGHT + 24, "end", f"{name}[{len(values) - 1}]"),
    ]
    texts = "".join(
        f'<text x="{across}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
        for across, y, anchor, text in labels
    )
    return (
        f'<svg width="{_WIDTH + _MARGIN + 4}" height="{_HEIGHT + 28}" role="img" font-size="11" '
        f'fill="currentColor" aria-label="The entries of {name}">'
        f'<path d="M{_MARGIN} {down(0):.1f}h{_WIDTH}" stroke="currentColor" opacity=".4"/>'
        f'<path d="{stems}" stroke="#2a78d6" stroke-width="2"/>{texts}</svg>'
    )
