"""A report as HTML or PDF. Users' text reaches the templates only as data."""

import json
from base64 import b64encode
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from .document import Document


def as_html(document: Document) -> bytes:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda text: b64encode(text.encode()).decode()
    return (
        environment.from_string(_template("report.html").decode())
        .render(document.as_text())
        .encode()
    )


def as_pdf(document: Document) -> bytes:
    """In fonts that come with the libraries, so that any machine gives the same bytes."""
    import matplotlib
    import typst

    with TemporaryDirectory(prefix="commingle-") as folder:  # all that the template can read
        (source := Path(folder, "report.typ")).write_bytes(_template("report.typ"))
        pdf = typst.compile(
            source,
            font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")],
            ignore_system_fonts=True,
            sys_inputs={"report": json.dumps(document.as_text())},
            timestamp=int(document.created.timestamp()),
        )
    assert isinstance(pdf, bytes)
    return pdf


def _template(name: str) -> bytes:
    return files("commingle.reports.audit").joinpath(name).read_bytes()
