"""How models and results show in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from bifkit.diagram.diagram import Diagram, tables_of
from bifkit.model.model import Model
from bifkit.model.syntax import ExpressionFault
from bifkit.text import number
from bifkit.views.names import latex_name
from bifkit.views.typesetting import latex_formula, latex_number

# A browser takes many seconds to typeset more than this.
_MOST_FORMULAS = 60
_VALUES_IN_A_LINE = 5
# MathJax would read a pair of dollar signs in a user's text as a formula.
_AS_TEXT = 'class="tex2jax_ignore mathjax_ignore"'


def model_latex(model: Model) -> str | None:
    """The typeset equations, or None where a notebook should fall back on plain text."""
    if not 0 < len(model.equations) + len(model.definitions) <= _MOST_FORMULAS:
        return None
    try:
        lines = [
            f"\\frac{{d{{{latex_name(state)}}}}}{{dt}} &= {latex_formula(text)}"
            for state, text in model.equations.items()
        ]
        lines += [
            f"{latex_formula(heading)} &= {latex_formula(text)}"
            for heading, text in model.definitions.items()
        ]
    except ExpressionFault:
        return None
    values = [
        f"{latex_name(name)} = {latex_number(number(value))}"
        for name, value in model.parameters.items()
    ]
    for first in range(0, len(values), _VALUES_IN_A_LINE):
        lines.append("&\\quad " + ",\\quad ".join(values[first : first + _VALUES_IN_A_LINE]))
    return "$$\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}$$"


def table_html(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    style = "text-align:left;font-weight:bold;caption-side:top"
    heading = f'<caption style="{style}">{escape(caption)}</caption>' if caption else ""
    body = "\n".join(row("td", cells) for cells in rows)
    return (
        f"<table {_AS_TEXT}>{heading}\n<thead>{row('th', header)}</thead>\n"
        f"<tbody>\n{body}\n</tbody></table>"
    )


def remarks_html(notes: Iterable[str], warnings: Iterable[str]) -> str:
    lines = [*map(escape, notes), *(f"<b>Warning:</b> {escape(text)}" for text in warnings)]
    return "".join(f"\n<p {_AS_TEXT}>{line}</p>" for line in lines)


def diagram_html(diagram: Diagram) -> str:
    title = diagram.model.title
    parts = [f"<p {_AS_TEXT}><b>{escape(title)}</b></p>"] if title else []
    parts += [table_html(*body, caption) for caption, body in tables_of(diagram).items()]
    return "\n".join(parts) + remarks_html(diagram.notes, diagram.warnings)
