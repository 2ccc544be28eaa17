"""The mouse on a plot, at positions given in the units of its axes."""

import json

_ON_SCREEN = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout;
    const box = plot.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""


def layout_of(user, name):
    return json.loads(_drawn(user, name).evaluate("plot => JSON.stringify(plot.layout)"))


def click_point(user, name, x, y):
    user.page.mouse.click(*_drawn(user, name).evaluate(_ON_SCREEN, [x, y]))


def draw_through(user, name, points):
    plot, mouse = _drawn(user, name), user.page.mouse
    first, *others = (plot.evaluate(_ON_SCREEN, list(point)) for point in points)
    mouse.move(*first)
    mouse.down()
    for point in others:
        mouse.move(*point, steps=3)
    mouse.up()


def _drawn(user, name):
    plot = user.plot(name)
    plot.scroll_into_view_if_needed()
    plot.evaluate("plot => plot.drawn.then(() => null)")
    return plot
