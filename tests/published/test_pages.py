import shutil
from urllib.parse import unquote

import pytest
from playwright.sync_api import sync_playwright

FAULTS = """() => {
    document.querySelectorAll("details").forEach(part => part.open = true);
    const root = document.documentElement;
    return {
        sideways: root.scrollWidth - root.clientWidth,
        images: [...document.images].filter(i => !i.naturalWidth || !i.alt).length,
        links: [...document.links].map(a => a.getAttribute("href"))
            .filter(href => href[0] == "#" && !document.getElementById(href.slice(1))),
    };
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "needs Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.mark.parametrize("width", [400, 1200])
@pytest.mark.parametrize("run", ["results", "awkward"])
def test_pages_fit_and_stand_alone(browser, run, width, request):
    files = sorted(request.getfixturevalue(run).rglob("report.html"))
    assert len(files) >= 2
    for file in files:
        page, requests = browser.new_page(viewport={"width": width, "height": 900}), []
        page.on("request", lambda sent, seen=requests: seen.append(sent.url))
        page.goto(file.as_uri())
        assert page.locator("nav a").count() >= 3 and page.locator("img").count() >= 5
        assert page.evaluate(FAULTS) == {"sideways": 0, "images": 0, "links": []}, file
        assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
        links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
        cited = ("https://doi.org/", "https://arxiv.org/")
        local = [unquote(link) for link in links if not link.startswith(("#", *cited))]
        assert [link for link in local if not (file.parent / link).is_file()] == []
        page.close()
