"""What a user does on the page."""

import exports
import numpy as np
from playwright.sync_api import expect


def upload(page, titles, curves):
    page.set_input_files(
        "#files", {"name": "run.csv", "mimeType": "text/csv", "buffer": exports.noisy_csv(titles, curves)}
    )


def enter(page, name, text):
    page.locator(f"[name={name}]").select_text()
    page.keyboard.press("Backspace")
    page.keyboard.type(f"{text}\n")


def flag(page, name):
    """The place of the marker at the end of the window or of the injection."""
    box = page.locator(f".handle.{name} path").last.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def drag(page, start, end, pause=0):
    page.mouse.move(*start)
    page.mouse.down()
    page.wait_for_timeout(pause)
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def idle(page):
    page.evaluate("pending")
    expect(page.locator("#progress")).to_be_empty()


def paste(field, text):
    script = """(input, text) => {
        const event = new Event("paste", { cancelable: true });
        input.dispatchEvent(Object.assign(event, { clipboardData: { getData: () => text } }));
    }"""
    field.evaluate(script, text)
