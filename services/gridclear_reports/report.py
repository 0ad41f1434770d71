"""A result as one HTML file that needs nothing else."""

from base64 import b64encode
from hashlib import sha256

from markupsafe import Markup

from gridclear_reports.answers import lead_of
from gridclear_reports.charts import charts_of
from gridclear_reports.drawing import to_svg
from gridclear_reports.layout import asset, environment
from gridclear_schemas.base import Report

_MOST_ROWS = 5000
_MOST_CHARTS = 40


def to_html(report: Report) -> str:
    answer, headline, tables = lead_of(report)
    charts, script = charts_of(report), asset("report.js")
    return (
        environment()
        .get_template("report.html")
        .render(
            report=report,
            answer=answer,
            headline=headline,
            tables=tables,
            most_rows=_MOST_ROWS,
            charts=[(chart, Markup(to_svg(chart))) for chart in charts[:_MOST_CHARTS]],
            charts_left_out=max(0, len(charts) - _MOST_CHARTS),
            style=Markup(asset("report.css")),
            script=Markup(script),
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )
    )
