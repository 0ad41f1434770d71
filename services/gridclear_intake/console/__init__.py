"""The web console. It reaches the store only through the API's own routes, so it holds no rule and no role check."""

from flask import Flask, redirect

from gridclear_intake.console import pages
from gridclear_intake.console.frame import console

__all__ = ["add_console", "pages"]


def add_console(app: Flask) -> None:
    app.register_blueprint(console)
    app.add_url_rule("/", "console", lambda: redirect(f"{console.url_prefix}/"))
