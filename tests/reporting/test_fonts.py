import warnings
from pathlib import Path

import matplotlib as mpl
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from mpset.reporting import fonts
from mpset.reporting.style import save

# Matplotlib's default font lacks this letter; another that comes with it has it.
LETTER = "\N{MATHEMATICAL BOLD CAPITAL A}"
FONT = str(Path(mpl.get_data_path(), "fonts/ttf/STIXGeneral.ttf"))


@pytest.fixture
def figure():
    fonts._fallbacks.cache_clear()
    figure = Figure((3, 1))
    figure.subplots().set_yticks([0], [LETTER])
    return figure


def test_an_installed_font_draws_what_the_default_lacks(figure, tmp_path, monkeypatch, caplog):
    (tmp_path / "damaged.ttf").write_text("not a font")
    installed = [str(tmp_path / "damaged.ttf"), FONT]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    assert fonts.add_fallback_fonts(figure)
    with warnings.catch_warnings(action="error"):
        figure.savefig(tmp_path / "plot.png")
    assert not caplog.text
    assert not figure.get_supxlabel()


def test_without_one_the_figure_says_so(figure, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with warnings.catch_warnings(action="error"):
        save(figure, tmp_path / "plot.png", tmp_path / "plot.pdf")
    assert "U+1D400" in figure.get_supxlabel()
    assert "U+1D400" in caplog.text
