"""The one page layout, and the wording that reports share."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from ...formats.outputs import to_json
from ...invert.sampling import ENOUGH_SAMPLES, LARGEST_RHAT
from ...planets.parallel import pure_map
from .figures.style import Drawing

_HERE = Path(__file__).parent


class Section(NamedTuple):
    """One part of a page.

    Attributes
    ----------
    text
        One paragraph, or several.
    figures
        Each with its caption. The page offers each as SVG, and its numbers as CSV.
    table
        A mapping for each row. Every table sorts.
    folded
        If it is given, the table is hidden under these words until it is opened or printed.
    details
        What `events.js` shows when a row is chosen.
    """

    title: str
    text: str | Sequence[str] = ""
    figures: Sequence[tuple[Drawing, str]] = ()
    table: Sequence[Mapping[str, str]] = ()
    folded: str = ""
    details: Mapping[str, Any] | None = None


def render(
    title: str,
    answer: Sequence[str],
    headline: Mapping[str, str | tuple[str, str]],
    cautions: Sequence[str],
    sections: Sequence[Section],
    about: Mapping[str, Any],
) -> str:
    """`headline` has each figure under its label, alone or with a note."""
    style, *scripts = (
        (_HERE / name).read_text(encoding="utf-8") for name in ("page.css", "page.js", "events.js")
    )
    script = "\n".join(scripts)
    # The browser runs our script and no other, and fetches nothing.
    policy = (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; "
        f"script-src '{_digest(script)}'; base-uri 'none'; form-action 'none'"
    )
    tiles = {label: (own, "") if isinstance(own, str) else own for label, own in headline.items()}
    parts = {"answer": answer, "headline": tiles, "cautions": cautions, "sections": sections}
    drawings = [drawing for section in sections for drawing, _ in section.figures]
    saved = pure_map(lambda own: (own.csv(), own.svg()), drawings, threads=False)
    own = {"style": style, "script": script, "policy": policy}
    own |= {"saved": dict(zip(drawings, saved, strict=True))}
    return _template().render(title=title, provenance=to_json(about), **parts, **own)


@cache
def _template() -> jinja2.Template:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    pages.filters["base64"], pages.filters["packed"] = _base64, _packed
    pages.filters["slug"] = lambda title: "-".join(re.findall(r"[a-z0-9]+", title.lower()))
    pages.filters["breakable"] = _breakable
    return pages.get_template("page.html")


def _breakable(text: str) -> Markup:
    """Escaped, and with leave to break a dotted key at its dots."""
    return Markup("<wbr>").join(re.split(r"(?<=[a-z]\.)(?=[a-z])", text))


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _packed(content: str | Mapping[str, Any]) -> str:
    """Text or JSON as `unpack` in page.js takes it."""
    if not isinstance(content, str):
        content = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return _base64(gzip.compress(content.encode(), 6, mtime=0))


def _digest(text: str) -> str:
    return f"sha256-{_base64(hashlib.sha256(text.encode()).digest())}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float | None, digits: int, absent: str = "-") -> str:
    return absent if value is None or value != value else f"{value:,.{digits}f}"


def plus_minus(estimate: Mapping[str, float] | None, digits: int) -> str:
    if estimate is None:
        return "unknown"
    return (
        f"{estimate['median']:.{digits}f} ± {(estimate['high'] - estimate['low']) / 2:.{digits}f}"
    )


def describe_sampling(about: Mapping[Any, Any]) -> str:
    """How deeply the posterior was sampled, from the attributes of an inversion."""
    verdict = "converged" if about["converged"] else "stopped before it converged"
    failures = about["dispersion_failures"]
    lost = f" Dispersion could not be computed for {counted(failures, 'proposed model')}."
    return (
        f"Sampling {verdict}, after {about['sweeps']:,} steps. The least effective sample size "
        f"is {about['ess_min']:.0f} and the largest R-hat is {about['rhat_max']:.2f}; convergence "
        f"means at least {ENOUGH_SAMPLES} and at most {LARGEST_RHAT}.{lost * bool(failures)}"
    )
