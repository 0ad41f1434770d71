"""The console without a browser: pages as parsed HTML, and forms sent as a browser would send them."""

from html.parser import HTMLParser
from http.cookies import SimpleCookie
from urllib.parse import urldefrag, urljoin

import httpx

from gridclear_store.access import hashed


def let_idle(house, secret):
    """As if nobody had used this session for an hour."""
    house.sql("UPDATE sessions SET used_at = used_at - interval '1 hour' WHERE hash = %s", hashed(secret))


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response, self.status = response, response.status_code
        self.tags, self._words, self.fields = [], [], {}
        if "text/html" in response.headers.get("Content-Type", ""):
            self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        held = dict(attributes)
        self.tags.append((tag, held))
        is_unticked = held.get("type") == "checkbox" and "checked" not in held
        if tag == "input" and "name" in held and held.get("type") != "file" and not is_unticked:
            self.fields[held["name"]] = held.get("value") or ""

    def handle_data(self, data):
        self._words.append(data)

    @property
    def text(self):
        return " ".join("".join(self._words).split())

    @property
    def links(self):
        """The paths of all that it links to or loads."""
        targets = (held.get("href") or held.get("src") for _, held in self.tags)
        return {urldefrag(urljoin(self.response.url.path, target)).url for target in targets if target}

    @property
    def marked(self):
        return [held["name"] for _, held in self.tags if "aria-invalid" in held]


class Visitor:
    """It keeps cookies by hand, because httpx sends no secure cookie over plain HTTP."""

    def __init__(self, url, token=None):
        self.cookies, self._http = {}, httpx.Client(base_url=url, trust_env=False, timeout=120)
        if token:
            assert self.send(self.get("/console/sign-in"), token=token).status == 303

    def request(self, method, path, headers=(), **content):
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        response = self._http.request(method, path, headers={"Cookie": cookie, **dict(headers)}, **content)
        for header in response.headers.get_list("Set-Cookie"):
            self.cookies |= {name: morsel.value for name, morsel in SimpleCookie(header).items()}
        return Page(response)

    def get(self, path):
        return self.request("GET", path)

    def send(self, page, changes=None, *, to=None, files=None, **named):
        """Post a page's fields, with changes. None leaves a field out."""
        fields = {name: value for name, value in (page.fields | (changes or {}) | named).items() if value is not None}
        return self.request("POST", to or page.response.url.raw_path.decode(), data=fields, files=files)

    def upload(self, page, content, name="book.csv"):
        return self.send(page, action="upload", files={"file": (name, content)})
