"""The web console. It reaches the store only through the API's own routes, so it holds no rule and no role check."""

from flask import Flask, redirect
from werkzeug import Response

from gridclear_intake.console import pages
from gridclear_intake.console.frame import console

__all__ = ["add_console", "pages"]


def add_console(app: Flask) -> None:
    app.register_blueprint(console)

    # Flask's own redirect to the trailing slash names a scheme, which is the wrong one behind a proxy.
    @app.get("/", endpoint="console")
    @app.get("/console", endpoint="console")
    def to_console() -> Response:
        return redirect("/console/")
