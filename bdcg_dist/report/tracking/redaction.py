"""Keeps the secrets of a tracking address, and of settings, out of what is shown or logged."""

import os
import re
from urllib.parse import quote, unquote

HIDDEN = "***"
SECRET_NAME = re.compile(r"password|pwd|secret|token$|api_?key|accessid|odbc_connect", re.IGNORECASE)
"""Of a parameter, or of a key in an address's query."""

_USER = re.compile(r"(?<=://).*@", re.DOTALL)
"""Up to the last @. SQLAlchemy allows /, # and ? in a password, where `urlsplit` finds no password at all."""


def public_address(uri: str) -> str:
    """Without its user, password and query."""
    return uri if uri.startswith(("sqlite:", "file:")) else _USER.sub("", uri).partition("?")[0]


def has_raw_password(uri: str) -> bool:
    """Whether HTTP's rules would read the user as the host, and so send a part of the password there."""
    user = _USER.search(uri)
    return uri.startswith("http") and user is not None and any(mark in user[0] for mark in "/?#")


def redacted(text: str, uri: str) -> str:
    """A client that misreads a password quotes it in pieces, so each piece is hidden too."""
    secrets = [os.environ.get(name, "") for name in ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN")]
    if public_address(uri) != uri and (user := _USER.search(uri)):
        secrets.append(user[0][:-1].split(":", 1)[-1])
    secrets += [value for name, value in re.findall(r"[?&]([^=&?]+)=([^&]*)", uri) if SECRET_NAME.search(name)]
    forms = {form for secret in secrets for form in (secret, unquote(secret), quote(secret))}
    pieces = forms | {piece for form in forms for piece in re.split(r"[/#?@:;]", form)}
    for piece in sorted(filter(None, pieces), key=len, reverse=True):
        text = re.sub(rf"(?<![a-z0-9]){re.escape(piece)}(?![a-z0-9])", HIDDEN, text, flags=re.IGNORECASE)
    return text
