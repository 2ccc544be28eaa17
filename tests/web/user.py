"""What a person does on the page, and what they see."""

import json

from playwright.sync_api import expect

PATIENCE_MS = 60_000
_SETTLED = "main:not(:has([aria-busy=true]))"


class User:
    def __init__(self, page, client, url):
        self.page, self.client, self.url = page, client, url
        self.key = client.headers["Authorization"].removeprefix("Bearer ")
        self._requested, self._errors = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: self._requested.append(request.url))
        page.on("pageerror", lambda error: self._errors.append(str(error)))
        page.on("console", self._note)
        page.goto(url)

    def _note(self, message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            self._errors.append(message.text)

    def assert_nothing_went_wrong(self):
        """No script failed, no policy was broken, no other host was asked, no URL had the key."""
        assert self._errors == []
        own = (f"{self.url}/", "data:", "blob:")
        assert [url for url in self._requested if not url.startswith(own)] == []
        assert [url for url in [*self._requested, self.page.url] if self.key in url] == []

    def enter_key(self, key):
        self.page.get_by_label("API key").fill(key)
        self.page.keyboard.press("Enter")

    def open(self, path):
        self.page.goto(f"{self.url}/#/{path}")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def sees(self, text, within="body"):
        expect(self.page.locator(within)).to_contain_text(text)

    def choose_files(self, files):
        chosen = [{"name": n, "mimeType": "text/plain", "buffer": b} for n, b in files.items()]
        self.page.locator("input[type=file][multiple], dialog [type=file]").last.set_input_files(
            chosen
        )

    def drop(self, *paths):
        """A drag from the desktop, which only the browser itself can fill with folders."""
        browser = self.page.context.new_cdp_session(self.page)
        data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            browser.send("Input.dispatchDragEvent", {"type": step, "x": 99, "y": 150, "data": data})

    def start(self, job, **settings):
        self.press(f"{job}…")
        dialog = self.page.get_by_role("dialog")
        if settings:
            dialog.locator("details").evaluate("details => { details.open = true }")
        for name, value in settings.items():
            control = dialog.get_by_label(name.replace("_", " ").capitalize(), exact=True)
            is_choice = control.evaluate("control => control.tagName") == "SELECT"
            (control.select_option if is_choice else control.fill)(str(value))
        self.press("Start")

    def filter(self, condition):
        self.page.get_by_label("Filter by metadata").fill(condition)
        self.page.keyboard.press("Enter")

    def tick(self, name, **options):
        self.page.get_by_label(f"Select {name}", exact=True).click(**options)

    def confirm(self, verb):
        self.page.get_by_role("dialog").get_by_role("button", name=verb, exact=True).click()

    def card(self, title):
        heading = self.page.get_by_role("heading", name=title, exact=True)
        return self.page.locator(".card").filter(has=heading)

    def cut_off(self):
        """The text of whatever must be scrolled sideways to be seen whole."""
        script = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText)"
        return self.page.locator("html, main, .scroll").evaluate_all(script)

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(f"Download {name}")
        return download.value.path().read_bytes()

    def plot(self, name):
        found = self.page.locator(_SETTLED).get_by_role("img", name=name)
        expect(found.locator(".main-svg").first).to_be_visible()
        return found

    def traces(self, name):
        return json.loads(self.plot(name).evaluate("plot => JSON.stringify(plot.data)"))

    def range_of(self, name, axis="xaxis"):
        return self.plot(name).evaluate("(plot, axis) => plot.layout[axis].range", axis)

    def drag_over(self, name, start, end):
        """From and to shares of the plotted area's width and height."""
        area = self.plot(name).locator(".nsewdrag").first
        area.scroll_into_view_if_needed()
        box, mouse = area.bounding_box(), self.page.mouse
        for (x, y), then in ((start, mouse.down), (end, mouse.up)):
            mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
            then()

    def click_at(self, name, x):
        """At a place on a plot's x axis."""
        (low, high), area = self.range_of(name), self.plot(name).locator(".nsewdrag").first
        box = area.bounding_box()
        area.click(position={"x": (x - low) / (high - low) * box["width"], "y": box["height"] / 2})

    def id_in_address(self, section):
        self.page.wait_for_url(f"**/#/{section}/*")
        return self.page.url.partition("?")[0].rpartition("/")[2]
