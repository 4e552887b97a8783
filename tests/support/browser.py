"""Using a report in headless Chromium, as a reader would."""

from contextlib import contextmanager

import numpy as np

PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}


@contextmanager
def opened(browser, file, **device):
    """Fails any test during which the page complains, or asks for more than its own file."""
    page, trouble = browser.new_page(**device or {"viewport": {"width": 1280, "height": 900}}), []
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


def middle(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def swipe(page, start, end):
    """With a finger, which the browser may take for a wish to scroll."""
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 6).tolist()):
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def drag(page, selector, right, down):
    page.locator(selector).scroll_into_view_if_needed()
    x, y = middle(page, selector)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)
    page.mouse.up()


def save_positions(page, path):
    return downloaded(page, "#save", path)


def downloaded(page, button, path):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path)
    return path
