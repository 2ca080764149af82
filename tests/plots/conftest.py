"""Pictures in a real browser."""

import pytest
from browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    """Opens a picture's file. The page may raise no error and fetch nothing."""
    pages, trouble = [], []

    def show(picture, **options):
        picture.save(tmp_path / "page.html")
        page = browser.new_page(**{"viewport": {"width": 1100, "height": 1000}, "offline": True} | options)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        pages.append(page)
        return page

    yield show
    for page in pages:
        page.close()
    assert trouble == []
