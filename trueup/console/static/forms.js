// Forms and buttons: files are sent as soon as they are dropped, and a change is sent only once.

const MEGABYTE = 1024 * 1024;

function takeDrops(zone) {
  const input = zone.querySelector("input");
  zone.classList.add("ready"); // The input now covers the zone, and takes a drop by itself.
  input.form.querySelector("button").hidden = true;
  input.ondragenter = () => zone.classList.add("over");
  input.ondragleave = input.ondrop = () => zone.classList.remove("over");
  input.onchange = () => {
    const most = Number(zone.dataset.megabytes);
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(size > most * MEGABYTE ? `An upload may hold ${most} MB. Zip it, or send less at once.` : "");
    if (input.files.length && input.reportValidity()) {
      zone.querySelector("b").textContent = "Reading…";
      input.form.requestSubmit();
    }
  };
}

// A choice by pointer is sent at once. Keys pass over many choices, so they wait for Enter or the button.
function sendOnChoice(form) {
  let byKey = false;
  form.onpointerdown = () => void (byKey = false);
  form.onkeydown = (event) => {
    byKey = event.key !== "Enter";
    if (byKey || !event.target.matches("select")) return;
    event.preventDefault();
    form.requestSubmit();
  };
  form.onchange = () => byKey || form.requestSubmit();
}

export function enhanceForms(main) {
  const all = (selector) => main.querySelectorAll(selector);
  all(".drop").forEach(takeDrops);
  for (const form of all("form[method=post]")) {
    form.onsubmit = (event) => (form.ariaBusy ? event.preventDefault() : void (form.ariaBusy = "true"));
  }
  all("form.instant").forEach(sendOnChoice);
  for (const button of all("button.print")) {
    button.hidden = false;
    button.onclick = () => window.print();
  }
  for (const button of navigator.clipboard ? all("button[data-copy]") : []) {
    button.hidden = false;
    button.onclick = async () => {
      await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
      button.textContent = "Copied";
    };
  }
}
