// The pages work without this script. It only keeps them fresh, and keeps the reader's
// place.

// Keeping pages fresh

/** Return whether the reader has typed something that a reload would lose. */
function isTyping() {
  const fields = [...document.querySelectorAll("textarea, [method=post] input")];
  return fields.some((field) => field.value !== field.defaultValue);
}

/** Fetch this page again, and return it as a document. */
async function freshPage() {
  const response = await fetch(location.href);
  if (!response.ok) {
    throw new Error(`HTTP ${response.status}`);
  }
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/** Return a name by which a control can be found again in a fresh copy of the page. */
function controlName(control) {
  return (
    control.getAttribute("href") ??
    control.getAttribute("aria-label") ??
    control.textContent
  );
}

/** Give an element its fresh content, keeping the focus and each table's scroll. */
function swap(element, fresh) {
  let focusedName = null;
  if (element.contains(document.activeElement)) {
    focusedName = controlName(document.activeElement);
  }
  const offsets = [...element.querySelectorAll(".scroll")].map((box) => box.scrollLeft);

  element.replaceChildren(...fresh.childNodes);
  element.dataset.refresh = fresh.dataset.refresh;

  element.querySelectorAll(".scroll").forEach((box, i) => {
    box.scrollLeft = offsets[i] ?? 0;
  });
  const controls = [...element.querySelectorAll("a, button, [tabindex]")];
  const focused = controls.find((control) => controlName(control) === focusedName);
  focused?.focus({ preventScroll: true });
}

/** Return an element's markup without its forms' nonces, which differ in every copy. */
function contentOf(element) {
  const copy = element.cloneNode(true);
  copy.querySelectorAll("[name=nonce]").forEach((nonce) => nonce.remove());
  return copy.innerHTML;
}

/** Reload the page, or ask the reader to if that would lose what they have typed. */
function reloadUnlessTyping(element) {
  if (isTyping()) {
    element.textContent =
      "There is a newer version of this page. " +
      "Reload it when you have finished writing.";
  } else {
    location.reload();
  }
}

/**
 * Keep an element with data-refresh="seconds" up to date from fresh copies of the page.
 * Once a copy no longer has the element, the wait or the session is over.
 */
async function keepFresh(element) {
  while (true) {
    await new Promise((resume) => setTimeout(resume, 1000 * element.dataset.refresh));
    if (document.hidden) {
      continue;
    }
    const page = await freshPage().catch(() => null);
    document.getElementById("offline").hidden = page !== null;
    if (!page) {
      continue;
    }
    const fresh = page.getElementById(element.id);
    if (!fresh) {
      reloadUnlessTyping(element);
      return;
    }
    if (contentOf(fresh) !== contentOf(element)) {
      swap(element, fresh);
    }
  }
}

// Forms

/** Ask for the question that returns an explanation, until the reader moves on. */
function askForQuestion(field) {
  field.setCustomValidity("Write the question that the bank is to answer.");
  field.reportValidity();
  for (const ending of ["input", "blur"]) {
    field.addEventListener(ending, () => field.setCustomValidity(""), { once: true });
  }
}

/** Return this page's key for the reader's place, which must outlast a preview. */
function placeKey() {
  return `place ${location.pathname}`;
}

/** Note where the reader is, for the page that comes back once the form is saved. */
function rememberPlace(form) {
  // A field named "id" would hide the form's `id` property.
  const part = form.closest("[id]")?.getAttribute("id");
  sessionStorage.setItem(placeKey(), JSON.stringify({ top: scrollY, part }));
}

/** Stop a form if the field that its button names in data-needs is empty. */
function onSubmit(event) {
  const form = event.target;
  const needed = form.elements[event.submitter?.dataset.needs];
  if (needed && !needed.value.trim()) {
    event.preventDefault();
    askForQuestion(needed);
  } else if (form.method === "post") {
    rememberPlace(form);
  }
}

/** Go back to where a form was saved, unless the page has something new to show. */
function restorePlace() {
  const place = JSON.parse(sessionStorage.getItem(placeKey()));
  sessionStorage.removeItem(placeKey());
  const followsForm = /[?&]sent=/.test(location.search);
  const hasNews = document.querySelector("[data-show], [role=alert]");
  if (!place || !followsForm || hasNews) {
    return;
  }
  const part = document.getElementById(place.part) ?? document.querySelector("main");
  part.tabIndex = -1;
  addEventListener("load", () => {
    part.focus({ preventScroll: true });
    scrollTo(0, place.top);
  });
}

/** Take a form's message out of the address, so that a reload does not say it again. */
function forgetSaved() {
  const address = new URL(location.href);
  if (document.querySelector(".toast") && !document.querySelector("[data-show]")) {
    address.searchParams.delete("sent");
  }
  history.replaceState(null, "", address);
}

/** Show a button, and make it tick every box of the form that its data-tick names. */
function enableTickAll(button) {
  const boxes = `[type=checkbox][form=${button.dataset.tick}]`;
  button.hidden = false;
  button.onclick = () => {
    for (const box of document.querySelectorAll(boxes)) {
      box.checked = true;
    }
  };
}

// The strip of periods

/** Scroll the strip so that the current period is in its middle. */
function centreInStrip(current) {
  const strip = current.parentElement;
  const margin = (strip.clientWidth - current.offsetWidth) / 2;
  strip.scrollLeft = current.offsetLeft - strip.offsetLeft - margin;
}

document.querySelectorAll("[data-refresh]").forEach(keepFresh);
addEventListener("submit", onSubmit);
restorePlace();
(
  document.querySelector("[aria-invalid=true]") ??
  document.querySelector("[role=alert][tabindex]")
)?.focus();
forgetSaved();
document.querySelectorAll("[data-tick]").forEach(enableTickAll);
document.querySelectorAll(".periods [aria-current]").forEach(centreInStrip);
