import pytest

import thbm
from thbm._report import markup


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Gives the page. It leaves out the drawing, which takes most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(markup, "image", lambda *_: b"")

    def page(data, *method, **options):
        thbm.report(data, tmp_path / "r.html", *method, **{"bootstrap": 20, "rng": 1} | options)
        return (tmp_path / "r.html").read_text("utf-8")

    return page
