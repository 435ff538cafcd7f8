// Keeps each element that has data-refresh="seconds" up to date from a fresh copy of the page.
// Once that copy no longer has the element, the wait or the session is over, and the page reloads.

const isTyping = () => [...document.querySelectorAll("textarea")].some((field) => field.value);

async function freshPage() {
  const response = await fetch(location.href);
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Whoever is using the keyboard keeps their place, and a scrolled table stays scrolled.
function swap(element, fresh) {
  const focused = element.contains(document.activeElement) && document.activeElement.getAttribute("href");
  const offsets = [...element.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  element.replaceChildren(...fresh.childNodes);
  element.dataset.refresh = fresh.dataset.refresh;
  element.querySelectorAll(".scroll").forEach((box, i) => (box.scrollLeft = offsets[i] ?? 0));
  [...element.querySelectorAll("a")].find((a) => a.getAttribute("href") === focused)?.focus({ preventScroll: true });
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
