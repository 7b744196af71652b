"""The picture of a route, judged by what is drawn."""

import itertools
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import hkdask
from hkdask import InputError, Instance, ResourceError, Result, read
from hkdask._base.text import printable
from hkdask._plot import check_plot, save_plot
from hkdask._plot.embedding import embed

pytestmark = pytest.mark.filterwarnings("error")

INF = float("inf")
SQUARE = [[0, 0], [4, 0], [4, 3], [0, 3]]
NAMES = ["$x^2$", r"$\bad{$", "[red]a[/]", r"a\$b", "<a>&amp;", "bell\a\x1b[0m\n", "東京", "\ud800\uffff"]


@pytest.fixture
def draw(tmp_path, monkeypatch, caplog):
    """Save a picture as route.svg or route.png, and return its axes."""
    figures, savefig = [], Figure.savefig

    def keep(figure, *args, **kwargs):
        figures.append(figure)
        savefig(figure, *args, **kwargs)

    monkeypatch.setattr(Figure, "savefig", keep)

    def draw(instance, tour=None, closed=True, suffix="svg"):
        tour = tour or list(range(instance.n))
        labels = [instance.labels[city] for city in tour]
        result = Result(
            cost=14, tour=tour, labels=labels, legs=[], closed=closed, seconds=0, executor="inline"
        )
        save_plot(instance, result, tmp_path / f"route.{suffix}")
        assert not [record for record in caplog.records if record.levelname == "WARNING"]
        return figures[-1].axes[0]

    return draw


def lines(axes):
    return {line.get_gid(): line.get_xydata().tolist() for line in axes.lines}


def words(axes):
    return [text.get_text() for text in axes.texts]


def svg_words(folder):
    return [node.text for node in ElementTree.parse(folder / "route.svg").findall(".//{*}text")]


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("name", ["a.pdf", "png", "a.svg.gz"])
def test_other_formats_are_refused(name):
    with pytest.raises(InputError, match=r"\.png or \.svg"):
        check_plot(Path(name))


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ResourceError, match="extra `plot`"):
        check_plot(Path("a.png"))


def test_checking_does_not_load_matplotlib():
    code = (
        "import pathlib, sys, hkdask._plot as plot; plot.check_plot(pathlib.Path('a.SVG'));"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_tour_returns_to_its_start_and_shows_its_direction(draw, tmp_path):
    axes = draw(Instance.from_points(SQUARE), [2, 1, 0, 3], suffix="PNG")
    route = [SQUARE[city] for city in (2, 1, 0, 3, 2)]
    assert lines(axes) == {"route": route, "cities": SQUARE, "start": [SQUARE[2]]}
    assert axes.get_title() == "Shortest tour of 4 cities, cost 14"
    for head, step in zip(axes.collections[0].get_paths(), np.diff(route, axis=0), strict=True):
        assert (head.vertices[0] - head.vertices[1:3].mean(axis=0)) @ step > 0
    for text, city in zip(axes.texts, SQUARE, strict=True):
        assert np.allclose(text.get_position(), city, atol=0.3)
    assert imread(tmp_path / "route.PNG").std() > 0


def test_an_open_path_marks_its_end(draw):
    axes = draw(Instance.from_points(SQUARE), closed=False)
    assert (lines(axes)["route"], lines(axes)["end"]) == (SQUARE, [SQUARE[3]])
    assert "open path" in axes.get_title()


def test_a_map_holds_together_across_the_date_line(draw, tmp_path):
    axes = draw(Instance.from_points([[55, 175], [65, -175], [60, 179]], "haversine"))
    assert np.allclose(lines(axes)["cities"], [[175, 55], [185, 65], [179, 60]])
    across, up = np.diff(axes.transData.transform([[0, 0], [1, 1]]), axis=0)[0]
    assert up / across == pytest.approx(2)
    assert {"177°E", "180°", "177°W"} <= set(svg_words(tmp_path))


def test_projections_and_embeddings_say_what_they_are(draw):
    assert "projection" in words(draw(Instance.from_points([[0, 0, 0], [1, 2, 3]])))[-1]
    assert "embedding of the weight matrix, not a map" in words(draw(Instance([[0, 1], [2, 0]])))[-1]


def test_an_embedding_recovers_a_plane_figure():
    weights = Instance.from_points(SQUARE).weights
    assert np.allclose(distances(embed(weights)), weights / 5)


@pytest.mark.parametrize(
    "weights",
    [
        [[0, 1, INF], [INF, 0, 5], [5, INF, 0]],
        [[0, 1, 10**15], [1, 0, 5], [10**15, 5, 0]],
        [[0, -9, 2], [-9, 0, 3], [2, 3, 0]],
        [[0, -1e308, 1e308], [-1e308, 0, 1e308], [1e308, 1e308, 0]],
        np.array([[0, 10**400, INF], [10**400, 0, 10**401], [INF, 10**401, 0]], object),
    ],
)
def test_awkward_weights_keep_the_nearest_pair_nearest(weights):
    apart = distances(embed(np.array(weights)))
    assert 0.01 < apart[0, 1] < min(apart[0, 2], apart[1, 2])


@pytest.mark.parametrize(
    "instance",
    [
        Instance([[0]]),
        Instance(np.zeros((5, 5))),
        Instance.from_points([[90, 0]], "haversine"),
        Instance.from_points([[0, 0], [0, 1]]),
        Instance.from_points([[3, 3]] * 12),
        Instance.from_points([[0, 0], [1e300, 1e300]]),
        Instance.from_points([[1e15, 0], [1e15 + 1, 0]]),
        Instance.from_points([[x, 0] for x in range(14)], labels=[f"{'long ' * 50}{x}" for x in range(14)]),
        read(Path(__file__).parents[2] / "examples" / "capitals28.tsp"),
    ],
)
def test_labels_are_distinct_apart_and_inside_the_frame(draw, instance):
    axes = draw(instance, suffix="png")
    axes.figure.set_dpi(160)
    axes.figure.canvas.draw()
    assert len(set(words(axes)[: instance.n])) == instance.n
    boxes = [text.get_window_extent() for text in axes.texts[: instance.n]]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_names_stay_text_whatever_the_settings(draw, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        draw(Instance(np.ones((8, 8)), NAMES, name="$a$ <b>"))
    drawn = svg_words(tmp_path)
    assert {*map(printable, NAMES[:-1]), r"\ud800\uffff"} <= set(drawn)
    assert "$a$ <b>: shortest tour of 8 cities, cost 14" in drawn


def test_a_png_numbers_a_stop_that_no_font_can_name(draw, monkeypatch):
    fonts = matplotlib.font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [font for font in fonts.ttflist if font.name == "DejaVu Sans"])
    with pytest.warns(UserWarning, match="東京.*SVG"):
        drawn = words(draw(Instance(np.ones((8, 8)), NAMES), suffix="png"))
    assert drawn[:5] == NAMES[:5]
    assert drawn[6].startswith("stop ")


def test_a_result_draws_on_a_users_axes():
    result, axes = hkdask.solve(Instance.from_points(SQUARE)), Figure().add_subplot()
    assert result.plot(axes) is axes
    assert len(axes.lines[0].get_xdata()) == len(SQUARE) + 1


def test_the_same_route_gives_the_same_file(draw, tmp_path):
    draw(Instance.from_points(SQUARE))
    first = (tmp_path / "route.svg").read_bytes()
    draw(Instance.from_points(SQUARE))
    assert (tmp_path / "route.svg").read_bytes() == first


def test_of_many_cities_only_the_ends_are_named(draw):
    instance = Instance.from_points(np.random.default_rng(0).random((300, 2)))
    axes = draw(instance, closed=False)
    assert words(axes) == ["0", "299"]
    assert len(lines(axes)["cities"]) == 300
    assert max(axes.figure.get_size_inches()) < 12


def test_a_large_embedding_recovers_a_plane_figure(monkeypatch):
    monkeypatch.setattr("hkdask._plot.embedding._MOST_SOLVED_IN_FULL", 0)
    weights = distances(np.random.default_rng(0).random((60, 2)))
    assert np.allclose(distances(embed(weights)), weights / weights.max())
