"""What a methods text must and must not hold."""

import re


def assert_tells_every_step(text, record, data):
    assert all(note.code for note in record)
    assert all(note.fact in text for note in record if note.is_step)
    assert not re.search(r"--|\bnan\b|\binf\b|None|\(\)|  | [,.;]|determined 1/| of [(.]| on [(.]|\.\.", text)
    titles = {curve.label for curve in data.curves if re.search(r"[=;_]|Cycle", curve.label)}
    assert not any(title in text for title in titles) and text.count("(") == text.count(")")
