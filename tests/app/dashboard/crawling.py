"""Finds the dashboard's forms in a browser, and fills in any of them."""

import itertools
from collections import Counter
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from starlette.routing import compile_path

MOST_OF_A_KIND = 3  # pages that share a route. Of those with a query, one will do
TYPED = "textarea, input:not([type=hidden], [type=checkbox], [type=radio], [type=file])"

_numbers = itertools.count()


class Action(NamedTuple):
    """One thing that a form can do, whichever page or portfolio it stands on."""

    route: str
    button: str


class Routes:
    """The dashboard's routes, as templates such as /banks/{bank}."""

    def __init__(self, routers):
        self._patterns = {"GET": {}, "POST": {}}
        for router in routers:
            for route in router.routes:
                if not route.include_in_schema:
                    for method in route.methods:
                        self._patterns[method][route.path] = compile_path(route.path)[0]

    def all(self, method):
        return set(self._patterns[method])

    def of(self, method, url):
        """Return the template that an address matches, or None."""
        for template, pattern in self._patterns[method].items():
            if pattern.match(urlsplit(url).path):
                return template
        return None


def buttons(page, routes):
    """Return the first button of each action that the page offers."""
    every_button = page.locator("button")
    described = every_button.evaluate_all(
        """buttons => buttons.map(button => [
            button.type == "submit" && !button.disabled
                && (button.formMethod || button.form?.method) == "post",
            button.getAttribute("formaction") ?? button.form?.getAttribute("action"),
            button.textContent.replace(/[0-9]/g, "").trim(),
        ])"""
    )
    found = {}
    for place, (posts, url, words) in enumerate(described):
        if posts:
            action = Action(routes.of("POST", url), words)
            found.setdefault(action, every_button.nth(place))
    return found


def crawl(page, routes, *more_urls):
    """Follow the links from the first pages, and return the pages of each action."""
    pages_of = {}
    waiting = [page.url, *more_urls]
    known = set(waiting)
    visits = Counter()
    while waiting:
        url = waiting.pop(0)
        route = routes.of("GET", url)
        kind = route, frozenset(parse_qs(urlsplit(url).query))
        visits[kind] += 1
        most = 1 if urlsplit(url).query else MOST_OF_A_KIND
        if route in (None, "/docs") or visits[kind] > most:
            continue
        assert page.goto(url).status == 200, url
        for action in buttons(page, routes):
            pages_of.setdefault(action, []).append(url)
        links = page.eval_on_selector_all(
            "a[href]:not([download])", "links => links.map(a => a.href.split('#')[0])"
        )
        waiting += [link for link in dict.fromkeys(links) if link not in known]
        known.update(links)
    return pages_of


def controls(button, selector):
    """Return the usable controls of a button's form that match a selector."""
    found = button.evaluate_handle(
        """(button, selector) => [...button.form.elements]
            .filter(control => control.matches(selector) && !control.disabled)
            .filter(control => control.checkVisibility())""",
        selector,
    )
    return [each.as_element() for each in found.get_properties().values()]


def fill_in(button, day, file):
    """Give the button's form what it needs: each required value, and one tick.

    Optional fields get their examples only for a form's first button. A later one may
    confirm what the page shows, which an edit would rightly stop.
    """
    button.evaluate(
        "() => document.querySelectorAll('details').forEach(fold => fold.open = true)"
    )
    is_first = button.evaluate(
        """button => button == [...button.form.elements]
            .find(control => control.type == "submit" && !control.hidden)"""
    )
    needed = ["[required]", f"[name='{button.get_attribute('data-needs')}']"]
    boxes = ["[type=checkbox][form]"]  # the rows of a list
    if is_first:
        needed.append("[data-example]")
        boxes = ["[type=checkbox][data-example]", "[type=checkbox]"]
    is_needed = f":is({', '.join(needed)})"

    for control in controls(button, f":is({TYPED}){is_needed}"):
        example = control.get_attribute("data-example")  # an empty one is meant so
        if not control.input_value():
            control.fill(_any_value(control, day) if example is None else example)
    for control in controls(button, f"select{is_needed}"):
        example = control.get_attribute("data-example")
        if example:
            control.select_option(example)
        elif not control.input_value():
            control.select_option(index=1)
    for control in controls(button, "[type=file]"):
        upload = {"name": "a.csv", "mimeType": "text/csv", "buffer": file}
        control.set_input_files(upload)
    for box in controls(button, "[type=checkbox][required]"):
        box.check()
    for selector in boxes:
        if not controls(button, "[type=checkbox]:checked"):
            for box in controls(button, selector)[:1]:
                box.check()


def _any_value(control, day):
    """Return a value that suits a control's type."""
    kind = control.get_attribute("type")
    if kind == "date":
        return str(day)
    if kind == "number":
        return control.get_attribute("min") or "1"
    return f"text-{next(_numbers)}"


def spoil(button):
    """Put a wrong value into the form, past the browser's own checks.

    Return the field's name and that value, or None if nothing in the form is typed.
    """
    typed = controls(button, TYPED)
    filled = [control for control in typed if control.input_value()]
    if not typed:
        return None
    examples = controls(button, f":is({TYPED})[data-example]")
    control = (filled or examples or typed)[0]
    wrong = "<wrong>" * 600  # too long for any text, and no date or number
    control.evaluate(
        """(control, wrong) => {
            control.form.noValidate = true;
            control.removeAttribute("type");
            control.value = wrong;
        }""",
        wrong,
    )
    return control.get_attribute("name"), wrong


def send_unseen(button):
    """Send the button's form as a click would, but stay on the page."""
    button.evaluate(
        """async button => {
            const form = button.form;
            let body = new FormData(form, button);
            if (form.enctype != "multipart/form-data") body = new URLSearchParams(body);
            const url = button.getAttribute("formaction")
                ?? form.getAttribute("action");
            await fetch(url, {method: "POST", body, redirect: "manual"});
        }"""
    )
