"""A report's HTML file, read without a browser."""

import base64
import json
import re

import numpy as np

MARKUP = "<b>A&amp;B</b></script><!-- %{x}"


def numbers(typed):
    values = np.frombuffer(base64.b64decode(typed["bdata"]), "<f4")
    return values.reshape([int(size) for size in typed.get("shape", "-1").split(",")])


class Report:
    """A written page, with what it says and the figures that it holds."""

    def __init__(self, folder, page):
        self.path, self.text = folder / "report.html", page.split("</main>")[0]
        self.path.write_text(page, encoding="utf-8")
        found = re.findall(r'id="([\w-]+)-data">(.*?)</script>', self.text)
        self.figures = {name: json.loads(content) for name, content in found}

    @property
    def verdict(self):
        return re.search(r'id="verdict">(.*?)<', self.text)[1]

    def series(self, figure, name, axis="y"):
        trace = next(each for each in self.figures[figure]["data"] if each.get("name") == name)
        return numbers(trace[axis]) if isinstance(trace[axis], dict) else trace[axis]
