"""The editor's unsent rows live in its form alone, so a request that fails must hand that form back."""

from flask import g, request
from werkzeug.exceptions import HTTPException

from gridclear_intake import bodies

_EDITORS = {"console.table", "console.enroll"}
_MOST_STRANGERS_BYTES = 2**20


def is_from_editor() -> bool:
    """Another site must not put rows before a bidder. A browser says where a form came from."""
    is_ours = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return request.method == "POST" and request.endpoint in _EDITORS and is_ours


def is_too_large_to_read() -> bool:
    """Nobody who is unknown can make us hold a large form. The browser still has it, and can send it again."""
    return "me" not in g and (request.content_length or 0) >= _MOST_STRANGERS_BYTES


def fields() -> dict[str, str]:
    """The form, to be sent again. Empty if it holds no rows or cannot be read."""
    try:
        if "me" not in g:
            request.max_content_length = _MOST_STRANGERS_BYTES
            bodies.read_body()
        form = request.form.to_dict() if "draft" in request.form else {}
    except HTTPException:
        return {}
    # A chosen file cannot be handed back, and Submit must not send the rows that it was to replace.
    return form | {"action": "upload"} if form and request.files.get("file") else form
