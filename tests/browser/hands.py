"""What a user does on a page."""

import csv
import io

from playwright.sync_api import expect


def press(page, name):
    """Press the link or button that leads to another page."""
    target = page.get_by_role("link", name=name, exact=True).or_(page.get_by_role("button", name=name, exact=True))
    with page.expect_navigation():
        target.first.click()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).first.click()
    return started.value.path().read_bytes()


def csv_rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def load(page, data):
    page.get_by_label("CSV or XLSX file").set_input_files({"name": "book.csv", "mimeType": "text/csv", "buffer": data})
    press(page, "Load and check")


def sees(page, words):
    expect(page.get_by_text(words).first).to_be_visible()


def charts_are_drawn(page):
    """The titles of the charts in view."""
    images = page.locator("figure img:visible").all()
    for image in images:
        image.scroll_into_view_if_needed()
        expect(image).to_have_js_property("complete", True)
        assert image.evaluate("image => image.naturalWidth") > 0
    return [image.get_attribute("alt") for image in images]


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
