// Keeps a page current: when the ledger changes, or slow work is under way, its content is fetched again.
// Every page works without these scripts.
import { followPointer } from "./charts.js";
import { enhanceForms } from "./forms.js";
import { enhanceTable, fit } from "./tables.js";

const IDLE_MS = 1000;
const WORKING_MS = 300;
const main = () => document.querySelector("main");
const all = (selector, root = main()) => [...root.querySelectorAll(selector)];

function enhance() {
  enhanceForms(main());
  all("table").forEach(enhanceTable);
}

// What stands for an element in the next version of the page.
const identity = (element) => element.id || element.getAttribute("href") || element.dataset.name || element.localName;
const alike = (name) => all("a, summary, details, button, input").filter((each) => identity(each) === name);
const placeOf = (element) => [identity(element), alike(identity(element)).indexOf(element)];
const find = ([name, index]) => alike(name)[index];

// The reader keeps their place: focus, what they have typed, what they have opened and scrolled.
function replace(fresh) {
  const focused = document.activeElement;
  const place = placeOf(focused);
  const opened = all("details").map((each) => [placeOf(each), each.open]);
  const scrolled = all(".scroll").map((each) => each.scrollTop);

  for (const form of all("form[id]", fresh)) {
    const old = document.getElementById(form.id);
    if (old?.dataset.touched) form.replaceWith(old);
  }
  main().replaceWith(fresh);
  enhance();
  for (const [where, open] of opened) find(where)?.toggleAttribute("open", open);
  all(".scroll").forEach((each, index) => (each.scrollTop = scrolled[index] ?? 0));
  (focused.isConnected ? focused : find(place))?.focus({ preventScroll: true });
}

async function refresh() {
  if (!("unfinished" in main().dataset)) {
    const answer = await fetch("/api/stamp");
    if (answer.status === 401) return location.reload();
    if (!answer.ok) throw new Error(answer.statusText);
    if ((await answer.json()).stamp === main().dataset.stamp) return;
  }
  const answer = await fetch(location.href);
  if (answer.status === 401) return location.reload();
  if (answer.status === 503) throw new Error(answer.statusText);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (isInUse()) return;
  replace(document.adoptNode(page.querySelector("main")));
  document.title = page.title;
}

// An open list of choices would close if its form were moved, and a form on its way would be sent again.
const isInUse = () => document.activeElement.matches("select:hover") || all("form[aria-busy]").length > 0;

async function follow() {
  const light = document.getElementById("live");
  const show = (text, state) => {
    if (light.className !== state) [light.textContent, light.className] = [text, state];
  };
  show("Live", "on");
  while (main().dataset.stamp) {
    await new Promise((wake) => setTimeout(wake, "unfinished" in main().dataset ? WORKING_MS : IDLE_MS));
    if (document.hidden || isInUse()) continue;
    try {
      await refresh();
      show("Live", "on");
    } catch {
      show("Not connected: figures may be out of date", "off");
    }
  }
  show("", "");
}

enhance();
followPointer();
addEventListener("resize", () => all("table").forEach(fit));
addEventListener("focusin", ({ target }) => target.form?.setAttribute("data-touched", "yes"));
addEventListener("pageshow", ({ persisted }) => persisted && all("form[aria-busy]").length && location.reload());
addEventListener("pageshow", ({ persisted }) => persisted && all("form.instant").forEach((form) => form.reset()));
for (const row of all("aside .chosen")) {
  const box = row.closest(".scroll");
  box.scrollTop = row.offsetTop - box.clientHeight / 2;
}
if (main().dataset.stamp) follow();
