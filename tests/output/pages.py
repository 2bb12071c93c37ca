"""A report, read back as a browser would."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.words, self.figures = set(), [], [], {}
        self.downloads = {}
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "|".join(self.words)

    def handle_starttag(self, name, attributes):
        attributes = dict(attributes)
        self.tags.add(name)
        self.addresses += [attributes[key] for key in ("src", "href") if key in attributes]
        if name == "img":
            self.figures[attributes["alt"]] = ElementTree.fromstring(_decoded(attributes["src"]))
        if "download" in attributes:
            self.downloads[attributes["download"]] = _decoded(attributes["href"])

    def handle_data(self, data):
        self.words.append(data)


def _decoded(address):
    return base64.b64decode(address.partition(",")[2])
