"""The interactive page: a marimo app, served on 127.0.0.1."""
