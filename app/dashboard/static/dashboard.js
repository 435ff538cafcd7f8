// The pages work without this script. It only keeps them fresh, and keeps the reader's place.

// Keeps each element that has data-refresh="seconds" up to date from a fresh copy of the page.
// Once that copy no longer has the element, the wait or the session is over, and the page reloads.

const isTyping = () => [...document.querySelectorAll("textarea")].some((field) => field.value !== field.defaultValue);

async function freshPage() {
  const response = await fetch(location.href);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Whoever is using the keyboard keeps their place, and a scrolled table stays scrolled.
function swap(element, fresh) {
  const name = (control) => control.getAttribute("href") ?? control.getAttribute("aria-label") ?? control.textContent;
  const focused = element.contains(document.activeElement) && name(document.activeElement);
  const offsets = [...element.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  element.replaceChildren(...fresh.childNodes);
  element.dataset.refresh = fresh.dataset.refresh;
  element.querySelectorAll(".scroll").forEach((box, i) => (box.scrollLeft = offsets[i] ?? 0));
  [...element.querySelectorAll("a, button, [tabindex]")].find((control) => name(control) === focused)?.focus({ preventScroll: true });
}

async function keepFresh(element) {
  for (;;) {
    await new Promise((resume) => setTimeout(resume, 1000 * element.dataset.refresh));
    if (document.hidden) continue;
    const page = await freshPage().catch(() => null);
    document.getElementById("offline").hidden = page !== null;
    if (!page) continue;
    const fresh = page.getElementById(element.id);
    if (fresh) {
      if (fresh.innerHTML !== element.innerHTML) swap(element, fresh);
    } else if (isTyping()) {
      element.textContent = "There is a newer version of this page. Reload it when you have finished writing.";
      return;
    } else {
      return location.reload();
    }
  }
}

document.querySelectorAll("[data-refresh]").forEach(keepFresh);

// After a form is saved, the page comes back where it was, with the focus in the same part.
addEventListener("submit", (event) => {
  const form = event.target, needed = form.elements[event.submitter?.dataset.needs];
  if (needed && !needed.value.trim()) {
    event.preventDefault();
    needed.setCustomValidity("Write the question that the bank is to answer.");
    needed.reportValidity();
    for (const ending of ["input", "blur"]) needed.addEventListener(ending, () => needed.setCustomValidity(""), { once: true });
  } else if (form.method === "post") {
    const part = form.closest("[id]").getAttribute("id"); // a field named "id" would hide the property
    sessionStorage.place = JSON.stringify({ path: location.pathname, top: scrollY, part });
  }
});

const place = JSON.parse(sessionStorage.place ?? "{}");
delete sessionStorage.place;
if (place.path === location.pathname && !document.querySelector("[data-show], [role=alert]")) {
  const part = document.getElementById(place.part) ?? document.querySelector("main");
  part.tabIndex = -1;
  addEventListener("load", () => {
    part.focus({ preventScroll: true });
    scrollTo(0, place.top);
  });
}

const address = new URL(location.href); // a reload should not say "saved" again
address.searchParams.delete("saved");
history.replaceState(null, "", address);

for (const button of document.querySelectorAll("[data-tick]")) {
  button.hidden = false;
  button.onclick = () => document.querySelectorAll(`[type=checkbox][form=${button.dataset.tick}]`).forEach((box) => (box.checked = true));
}

for (const current of document.querySelectorAll(".periods [aria-current]")) {
  const strip = current.parentElement;
  strip.scrollLeft = current.offsetLeft - strip.offsetLeft - (strip.clientWidth - current.offsetWidth) / 2;
}
