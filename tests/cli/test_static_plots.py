"""Which series a static plot shows, and how it draws gaps."""

import numpy as np
from matplotlib.figure import Figure

from fsmooth.report import braille, figure
from fsmooth.report.charts import Line, Panel
from fsmooth.report.views import AxisView, SeriesView, main_series

X = np.arange(100.0)


def test_it_picks_measurements_the_main_name_and_the_most_changed(rng):
    def view(title, y, removed=0.01, family=0):
        return SeriesView(title, AxisView("t"), X, y, y, removed * y, family=family)

    y = rng.normal(size=100)
    views = [view("state", X // 50, family=1), view("sparse", np.where(X < 9, y, np.nan), family=2)]
    views += [view(name, y) for name in ("Open", "High", "Low", "Close")]
    views += [view("Trades", y, family=3), view("Volume", y, 0.5, family=3)]
    assert [each.title for each in main_series(views, 4)] == ["Open", "Close", "Trades", "Volume"]
    assert main_series(views, 1)[0].title == "Close"


def test_a_line_breaks_at_missing_values():
    y = np.where((X > 20) & (X < 80) & (X != 50), np.nan, 1 + X / 1000)
    panel = Panel("y", "t", [Line("result", X, y, "result")])
    axes = Figure().add_subplot()
    figure._draw_panel(axes, panel)
    (line,) = axes.lines
    assert np.isnan(line.get_ydata()[21:50]).all() and np.flatnonzero(line.get_markevery()).tolist() == [50]
    rows = braille.draw([[panel]], 112, colour=False).splitlines()[1:-1]
    drawn = {index - 11 for row in rows for index, character in enumerate(row) if character > "\u2800"}
    assert drawn & set(range(23, 78)) == {50} and {0, 10, 90} <= drawn
