"""What a person does with the page, in a real browser."""

import csv

from playwright.sync_api import expect

ROWS = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"


def rows(page, name):
    return page.locator(f"#{name} :is(.row, tbody tr)").evaluate_all(ROWS)


def log_in(page, account, token=""):
    page.get_by_label("Account").fill(account)
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Log in").click()
    expect(page.locator("#who")).to_have_text(account)


def send(page, side, kind, notice, **fields):
    for choice in side, kind:
        page.check(f"#ticket [value={choice}]")
    for name, value in fields.items():
        field = page.locator(f"#ticket [name={name}]")
        if name in ("tif", "stp", "trigger"):
            field.select_option(value)
        elif name == "post_only":
            field.set_checked(value)
        else:
            field.fill(value)
    page.click("#send")
    expect(page.locator("#notice")).to_have_text(notice)


def download_fills(page):
    with page.expect_download() as saving:
        page.get_by_role("button", name="Download fills").click()
    with saving.value.path().open(newline="") as file:
        return list(csv.DictReader(file))


def fits_a_phone(page):
    """Whether nothing is cut off, or has to be scrolled sideways. The page is left that narrow."""
    page.set_viewport_size({"width": 360, "height": 740})
    parts = page.locator("html, section:visible, .scroll:visible")
    return parts.evaluate_all("all => all.every(each => each.scrollWidth <= each.clientWidth)")
