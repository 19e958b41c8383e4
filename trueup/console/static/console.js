// Keeps a page current: when the ledger changes, or slow work is under way, its content is fetched again.
// Every page works without this script.
"use strict";

const IDLE_MS = 1000;
const WORKING_MS = 300;
const main = () => document.querySelector("main");
const all = (selector, root = main()) => [...root.querySelectorAll(selector)];

function enhance() {
  for (const button of all("button.print")) {
    button.hidden = false;
    button.onclick = () => window.print();
  }
  // A table that scrolls must be reachable by keyboard even if it holds no link.
  for (const box of all(".scroll")) {
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight) box.tabIndex = 0;
  }
}

// The reader keeps their place: focus, what they have typed, what they have opened and scrolled.
function replace(fresh) {
  const old = main();
  const focused = document.activeElement;
  const twin = old.contains(focused) && all("a, summary, button.print").includes(focused) && {
    selector: focused.localName,
    href: focused.getAttribute("href"),
  };
  const alike = () => all(twin.selector).filter((each) => each.getAttribute("href") === twin.href);
  const place = twin ? alike().indexOf(focused) : -1;
  const opened = all("details").map((each) => each.open);
  const scrolled = all(".scroll").map((each) => [each.scrollLeft, each.scrollTop]);
  const forms = all("form");

  all("form", fresh).forEach((form, index) => form.replaceWith(forms[index] ?? form));
  old.replaceWith(fresh);
  enhance();
  all("details").forEach((each, index) => (each.open = opened[index] ?? each.open));
  all(".scroll").forEach((each, index) => scrolled[index] && each.scrollTo(...scrolled[index]));
  (twin ? alike()[place] : focused)?.focus({ preventScroll: true });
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
  replace(document.adoptNode(page.querySelector("main")));
  document.title = page.title;
}

async function follow() {
  const light = document.getElementById("live");
  const show = (text, state) => {
    if (light.className !== state) [light.textContent, light.className] = [text, state];
  };
  show("Live", "on");
  while (main().dataset.stamp) {
    await new Promise((wake) => setTimeout(wake, "unfinished" in main().dataset ? WORKING_MS : IDLE_MS));
    // An open list of choices would close if its form were moved.
    if (document.hidden || document.activeElement.matches("select") && document.activeElement.matches(":hover")) continue;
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
for (const row of all("aside .chosen")) {
  const box = row.closest(".scroll");
  box.scrollTop = row.offsetTop - box.clientHeight / 2;
}
if (main().dataset.stamp) follow();
