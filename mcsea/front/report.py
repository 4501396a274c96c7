"""One self-contained web page for any result."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from os import PathLike
from pathlib import Path

import xarray as xr

from mcsea.errors import InputError
from mcsea.files.case_text import as_toml
from mcsea.files.folder import Location, Options
from mcsea.files.store import as_result
from mcsea.front import answers, figures
from mcsea.front.outputs import GENERATOR, check_output, write_output
from mcsea.front.words import capital, number

_TITLES = {"theory": "Theory of a sea", "analyse": "A measured record", "converge": "A convergence study"}
_MOST_SPANS = 20
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 68rem; margin: auto;
       padding: 1rem 1rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #d8dee6 }
.answer, .warnings { border-left: 4px solid #1f5fa8; background: #f0f5fb; padding: .2rem 1rem }
.answer p:first-child { font-size: 1.15rem; font-weight: 600 }
.warnings { border-color: #c2410c; background: #fdf3ec }
.scroll { overflow-x: auto; margin-top: 1rem }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e4e8ee }
td { white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 7rem; padding-left: 0 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); gap: 1.5rem }
figure { margin: 0 }
img { width: 100%; height: auto }
figcaption, footer { font-size: .9rem; color: #55606e }
pre { background: #f5f6f8; padding: 1rem; white-space: pre-wrap; font-size: .85rem }
@media (max-width: 30rem) {
  table { font-size: .75rem }
  th, td { padding: .25rem .3rem }
  th:first-child, td:first-child { min-width: 5.5rem }
}
@media print { figure { break-inside: avoid } }
"""


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    body = "".join(f"<tr>{_each('td', row)}</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{_each("th", headings)}</tr>{body}</table></div>' if rows else ""


def _figure(panel: figures.Panel) -> str:
    try:
        data = base64.b64encode(figures.image([panel], "svg")).decode()
    except InputError as error:
        return f"<figure><figcaption>{escape(panel.caption)} Not drawn: {escape(str(error))}.</figcaption></figure>"
    image = f'<img src="data:image/svg+xml;base64,{data}" alt="{escape(panel.caption)}">'
    return f"<figure>{image}{_each('figcaption', [panel.caption])}</figure>"


def _left_out(spans: xr.Dataset) -> Iterator[str]:
    if count := spans.sizes.get("span", 0):
        first = spans.isel(span=slice(_MOST_SPANS))
        rows = zip(*(first[name].values for name in ("reason", "time", "duration", "samples")), strict=True)
        cells = [(str(why), f"{time:.2f}", number(length), str(samples)) for why, time, length, samples in rows]
        yield "<h2>Left out of the record</h2>" + _table(("Reason", "From (s)", "For (s)", "Samples"), cells)
        if count > _MOST_SPANS:
            yield f"<p>The store's group <code>excluded</code> lists all {count}.</p>"


def _repeating(result: xr.DataTree) -> Iterator[str]:
    attrs = result.attrs
    yield "<h2>To repeat this</h2>"
    if "record" in attrs:
        yield "<p>Give the record to <code>mcsea analyse</code>, with these options.</p>"
        given = {key: value for key, value in attrs["record"].get("options", {}).items() if value not in (None, [])}
        yield _each("pre", [as_toml({"record": attrs["record"].get("name") or "an array", "options": given})])
    else:
        yield f"<p>Save this as case.toml, and run <code>mcsea {escape(attrs['kind'])} case.toml</code>.</p>"
        yield _each("pre", [as_toml(attrs["case"])])
    inputs = [f"{name} has SHA-256 {digest}." for name, digest in attrs.get("inputs", {}).items()]
    versions = ", ".join(f"{name} {version}" for name, version in attrs.get("versions", {}).items())
    yield f"<footer>{_each('p', [*inputs, f'Made with {versions}.'])}</footer>"


def page(result: xr.DataTree) -> str:
    """Return the report of a result as HTML."""
    attrs, warnings = result.attrs, list(result.attrs.get("warnings", ()))
    title = escape(attrs.get("case", {}).get("title") or _TITLES.get(attrs["kind"], "Crossings of a simulated sea"))
    caution = f'<p><a href="#warnings">Read the {len(warnings)} warning{"s" * (len(warnings) > 1)}</a> before use.</p>'
    points = len(result["sweep"].children) if "sweep" in result.children else 0
    parts = [
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">{GENERATOR}',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>',
        f'<div class="answer">{_each("p", answers.answer(result))}{caution if warnings else ""}</div>',
        _table(*answers.table(result)),
        f"<p>The table holds the first {answers.MOST_POINTS} of {points} points.</p>" * (points > answers.MOST_POINTS),
        '<h2>Figures</h2><div class="figures">',
        *map(_figure, figures.panels(result)),
        "</div>",
        *_left_out(answers.group(result, "excluded")),
        '<h2 id="warnings">Warnings</h2>',
        f'<div class="warnings">{_each("p", map(capital, warnings))}</div>' if warnings else "<p>None.</p>",
        *_repeating(result),
        "</body></html>",
    ]
    return "\n".join(parts)


def report(result: xr.DataTree | Location, path: str | PathLike[str], *, storage_options: Options = None) -> Path:
    """Write one self-contained web page: the answer, the figures that apply, the warnings and the case.

    Parameters
    ----------
    result
        What `run`, `theory`, `analyse` or `converge` returns, or the path or URL of a store.
    path
        The page, whose name ends in ``.html``. An earlier report there is replaced; anything else is refused.
    storage_options
        Passed to fsspec.

    Returns
    -------
    pathlib.Path
        The page.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page, so end its name in .html")
    check_output(path)
    write_output(path, page(as_result(result, storage_options)).encode(errors="replace"))
    return path
