import pytest

from afteach.core.parameters import Parameter, Range
from afteach.display.widgets import Slider, View
from afteach.display.widgets.canvas import Canvas
from afteach.lecturer.pages.frames import Control, plan, record

MENU = Control("menu", "lead", ["I", "II", "V1"], "II")


def slider(start, stops=101):
    return Control("slider", "x", list(range(stops)), start)


@pytest.mark.parametrize("start", [0, 1, 37, 99, 100])
@pytest.mark.parametrize("count", [5, 7, 12, 31])
def test_a_thinned_slider_keeps_its_ends_and_its_start(start, count):
    values = slider(start).thinned(count).values
    assert {0, start, 100} <= set(values) and values == sorted(set(values))
    assert count - 1 <= len(values) <= count


def test_stops_are_round():
    assert slider(0).thinned(7).values == [0, 20, 30, 50, 70, 80, 100]


def test_every_combination_is_drawn_where_the_budget_allows():
    controls, settings = plan([slider(50), MENU], 30)
    assert len(controls[0].values) == 10 and len(set(settings)) == 30


def test_otherwise_one_control_varies_at_a_time():
    controls, settings = plan([slider(0), slider(100), MENU], 30)
    start = (0, len(controls[1].values) - 1, 1)
    assert start in settings and 25 <= len(settings) <= 30
    assert all(sum(a != b for a, b in zip(s, start, strict=True)) <= 1 for s in settings)
    assert [len({s[n] for s in settings}) for n in range(3)] == [len(c.values) for c in controls]


def test_each_frame_is_drawn_with_the_values_that_its_labels_show():
    def draw(ax, a, b):
        if a == 0.3:
            raise ValueError("too much")
        ax.set_title(f"{a} {b}")

    parameters = [Parameter("a", Slider(0.1, 0, 0.3, step=0.1)), Parameter("b", None, Range(1, 2))]
    widget = record(View(draw, parameters, Canvas(height=1)), 20, {})
    a, b = (control["stops"] for control in widget["controls"])
    assert a == ["0", "0.1", "0.2", "0.3"] and (b[0], b[-1]) == ("auto", "2")
    assert widget["together"] and widget["frames"]["3,0"] == {"note": "too much"}
    assert widget["frames"]["2,0"]["titles"] == "0.2 None"
    assert widget["frames"][f"1,{len(b) - 1}"]["titles"] == "0.1 2.0"
    assert len({frame.get("picture") for frame in widget["frames"].values()} - {None}) == 3 * len(b)


def test_given_stops_all_combine_whatever_the_budget():
    def draw(ax, a, b, flip):
        ax.set_axis_off()
        ax.set_title(f"{a} {b} {flip}")

    sliders = [Parameter("a", Slider(95, 80, 100, step=0.5)), Parameter("b", Slider(0, 0, 40))]
    view = View(draw, [*sliders, Parameter("flip", False)], Canvas(height=0.5))
    widget = record(view, 4, {"a": [99]})
    assert [len(control["stops"]) for control in widget["controls"]] == [2, 5, 2]
    assert widget["together"] and widget["frames"]["1,4,1"]["titles"] == "99.0 40 True"
    for stops, words in [({"a": [99.2]}, "cannot stop at 99.2"), ({"c": [1]}, "control 'c'")]:
        with pytest.raises(ValueError, match=words):
            record(view, 4, stops)
