"""Using a report in headless Chromium, as a reader would."""

from contextlib import contextmanager


@contextmanager
def opened(browser, file):
    """Fails any test during which the page complains, or asks for more than its own file."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 900}), []
    address = file.as_uri()
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url != address and trouble.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert not trouble


def number(page, selector):
    return float(page.inner_text(selector).split()[0])


def drag(page, selector, right, down):
    box = page.locator(selector).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)
    page.mouse.up()


def save_positions(page, path):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path)
    return path
