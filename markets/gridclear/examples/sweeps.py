"""Sample sweeps."""

from typing import Any

from gridclear.examples import pjm


def should_i_elect() -> dict[str, Any]:
    """Should the owner of G elect? Its margin with and without, as subsidized MW grow.

    The book is the worked example of LS Power's election model (2017). G offers at $39.90, and its avoidable cost of
    $39.20 is synthetic. It cannot know which rivals will elect, so their share is drawn, alike for both choices.
    In the summary, compare the margin where i_elect is 0 and 1.
    """
    return {
        "kind": "sweep",
        "vary": [
            {
                "name": "subsidized_mw",
                "field": "offers.mw",
                "where": {"subsidized": True},
                "how": "total",
                "values": [1000, 2000, 4000, 8000],
            },
            {
                "name": "rivals_electing",
                "field": "elections",
                "where": {"subsidized": False},
                "how": "share",
                "uniform": [0, 1],
            },
            {
                "name": "i_elect",
                "field": "elections",
                "where": {"participant": "Owner of G"},
                "how": "share",
                "values": [0, 1],
            },
        ],
        "draws": 25,
        "seed": 2017,
        "outputs": [
            {"name": "my_mw", "field": "awards.G.cleared_mw"},
            {"name": "my_revenue", "field": "awards.G.revenue"},
            {"name": "my_margin", "formula": "my_revenue - 39.20 * 365 * my_mw"},
        ],
        "case": pjm.election(),
    }
