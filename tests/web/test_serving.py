from tests.support.service import Client, problem_detail


def test_the_page_needs_no_key_and_may_run_only_its_own_scripts(embedded):
    with Client(embedded.url) as anyone:
        page = anyone.get("/")
    policy = dict(
        rule.split(" ", 1) for rule in page.headers["content-security-policy"].split("; ")
    )
    assert page.headers["content-type"].startswith("text/html")
    assert policy["default-src"] == policy["frame-ancestors"] == policy["form-action"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"


def test_the_plotting_library_is_sent_packed_and_only_once(embedded):
    with Client(embedded.url) as anyone:
        packed = anyone.get("/page/plotly.min.js")
        plain = anyone.get("/page/plotly.min.js", headers={"Accept-Encoding": "identity"})
        again = anyone.get("/page/plotly.min.js", headers={"If-None-Match": packed.headers["etag"]})
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2
    assert again.status_code == 304


def test_only_the_files_of_the_page_are_served(embedded):
    with Client(embedded.url) as anyone:
        for name in ("absent.js", "views", "..%2Fapp.py"):
            assert "no such file" in problem_detail(anyone.get(f"/page/{name}"), 404)
