"""A run as Jupyter shows it: its ranking and main chart, and its summary as a table."""

import pandas as pd

from csbench.report import charts, league, markup, provenance, summary
from csbench.report.document import Figure
from csbench.results.runs import Run
from csbench.results.standings import Standings


def run_html(run: Run) -> str:
    """A fragment with no script, that fetches nothing and styles nothing outside itself."""
    styles, standings = league.solver_styles(run), Standings(run)
    figures = (each for each in charts.exhibits(run, styles) if isinstance(each, Figure))
    return markup.render(
        "notebook.html",
        answer=summary.answer(run, standings, styles),
        cautions=list(provenance.cautions(run)),
        league=league.league_table(run, standings, styles),
        figure=next(figures, None),
        failures=provenance.failures(run, styles, unanswered=True),
    )


def summary_table(run: Run) -> pd.DataFrame:
    """A row for each solver, best first, with its counts of trials and its medians."""
    return league.league_frame(run, Standings(run))
