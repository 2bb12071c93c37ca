// The controls of the page. The draft holds what has been moved, and is sent whole at each move.
import { SeaMap } from "./map.js";

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const send = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
const blank = () => ({ levers: {}, keys: {}, closure: { blocks: [] } });
const READINGS = {
  percent: (x) => `${Math.round(100 * x)}%`,
  rate: (x) => `F ${x.toFixed(2)}`,
  degrees: (x) => `${x > 0 ? "+" : ""}${x} °C`,
};
const STORED = `draft ${location.pathname}`; // for this tab and this server, so that it outlasts a reload
const SLOW = 1500; // ms without a step, after which the server is taken to be compiling

let draft = JSON.parse(sessionStorage.getItem(STORED)) ?? blank();
let move = 0;
let slowTimer;
const map = new SeaMap((block) => {
  draft.closure.blocks.push(block);
  changed();
});

function changed() {
  sessionStorage.setItem(STORED, JSON.stringify(draft));
  document.body.dataset.move = ++move;
  document.body.classList.add("stale");
  show();
  send("draft", JSON.stringify({ move, ...draft }));
}

// Make the controls say what the draft does.
function show() {
  for (const slider of all(".lever input")) {
    const value = draft.levers[slider.id] ?? Number(slider.defaultValue);
    const reading = READINGS[slider.dataset.reading](value);
    if (slider.nextElementSibling.textContent === reading) continue;
    slider.value = value;
    slider.nextElementSibling.textContent = reading;
    slider.setAttribute("aria-valuetext", reading);
    slider.parentElement.classList.toggle("moved", slider.id in draft.levers);
  }
  for (const row of all("#keys > div")) if (!(row.dataset.key in draft.keys)) row.remove();
  for (const box of all("#gears input")) box.checked = draft.closure.gears?.includes(box.value) ?? true;
  if (byId("effort")) byId("effort").value = draft.closure.effort ?? byId("effort").options[0].value;
  map.close(draft.closure.blocks);
}

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function addKey({ key, label, value, choices, unit }) {
  const isNew = !(key in draft.keys);
  draft.keys[key] ??= value;
  byId(`key-${key}`)?.closest("[data-key]").remove();
  const options = [...new Set([value, ...choices])].map((text) => element("option", {}, text));
  const field = choices.length ? element("select", {}, ...options) : element("input", { type: "text" });
  Object.assign(field, { id: `key-${key}`, value: draft.keys[key] });
  field.dataset.shinyNoBindInput = "";
  field.setAttribute("aria-describedby", `message-${key}`);
  field.addEventListener("change", () => {
    draft.keys[key] = field.value;
    changed();
  });
  const remove = element("button", { type: "button", ariaLabel: `Remove ${key}` }, "Remove");
  remove.addEventListener("click", () => {
    delete draft.keys[key];
    changed();
    byId("search").focus();
  });
  const row = element(
    "div", {},
    element("label", { htmlFor: field.id }, label, element("code", {}, key)),
    element("div", { className: "bar" }, field, unit, remove),
    element("p", { className: "message", id: `message-${key}`, ariaLive: "polite" }),
  );
  row.dataset.key = key;
  byId("keys").append(row);
  if (isNew) {
    byId("search").value = "";
    $("#search").trigger("change");
    field.focus();
    field.select?.();
  } else if (lastStatus) showStatus(lastStatus);
}

let lastStatus;
function showStatus(status) {
  lastStatus = status;
  if (status.move !== move) return;
  const say = (text) => byId("status").textContent === text || (byId("status").textContent = text);
  say(status.text);
  clearTimeout(slowTimer);
  if (status.share === 0 && status.text.startsWith("Running")) {
    slowTimer = setTimeout(say, SLOW, "Compiling: this kind of change is new, and is slow only once");
  }
  const bar = byId("progress");
  bar.style.visibility = status.share === null ? "hidden" : "visible";
  if (status.share) bar.value = status.share;
  else if (status.share === 0) bar.removeAttribute("value");
  else bar.value = 1;
  document.body.classList.toggle("failed", status.failed);
  for (const place of all(".message")) {
    const control = place.id.slice("message-".length);
    const text = status.errors[control] ?? status.warnings[control] ?? "";
    if (place.textContent === text) continue;
    place.textContent = text;
    place.classList.toggle("error", control in status.errors);
    document.querySelector(`[aria-describedby="${CSS.escape(place.id)}"]`)
      ?.setAttribute("aria-invalid", control in status.errors);
    if (text) place.closest("details")?.setAttribute("open", "");
  }
  byId("scenario_file").ariaDisabled = !status.canSave;
  byId("archive").ariaDisabled = !status.canDownload;
  byId("kept-as").textContent = status.keptAs.length ? `Kept as ${status.keptAs.join(", ")}. See Compare.` : "";
  map.wait(status.filming);
}

function stop() {
  clearTimeout(slowTimer);
  document.body.classList.add("stopped");
  byId("status").textContent =
    "The server has stopped, and printed any kept scenarios. To go on, run osmose-jax explore again.";
  byId("progress").style.visibility = "hidden";
  for (const link of all("header a")) link.ariaDisabled = true;
  const asking = "#controls :is(input, button, select), #closing :is(input, button, select), #kept_list button";
  for (const control of all(`${asking}, #answer :is(input, select), #layer, #side, #focus`)) control.disabled = true;
  map.canClose = false;
}

document.addEventListener("input", ({ target }) => {
  if (target.matches(".lever input")) {
    draft.levers[target.id] = target.valueAsNumber;
    if (target.valueAsNumber === Number(target.defaultValue)) delete draft.levers[target.id];
    changed();
  } else if (target.matches("#gears input")) {
    draft.closure.gears = all("#gears :checked").map((box) => box.value);
    changed();
  } else if (target.matches("#effort")) {
    draft.closure.effort = target.value;
    changed();
  } else if (target.matches(".filter")) {
    for (const lever of target.nextElementSibling.children) {
      lever.hidden = !lever.firstChild.textContent.toLowerCase().includes(target.value.toLowerCase());
    }
  }
});

const ACTIONS = {
  reset: () => (draft = blank()),
  undo: () => draft.closure.blocks.pop(),
  every: () => (draft.closure.gears = all("#gears input:not(:checked)").length ? undefined : []),
  reopen: () => (draft.closure.blocks = []),
};
document.addEventListener("click", (event) => {
  if (event.target.closest("[aria-disabled=true]")) return event.preventDefault();
  const button = event.target.closest("button");
  if (!button) return;
  if (button.id in ACTIONS) {
    ACTIONS[button.id]();
    changed();
  }
  if (button.dataset.key) send("add_key", button.dataset.key);
  if (button.dataset.open) send("open", button.dataset.open);
  if (button.dataset.remove) send("remove", button.dataset.remove);
});

byId("keep").addEventListener("submit", (event) => {
  event.preventDefault();
  send("keep", byId("name").value);
});

Shiny.addCustomMessageHandler("status", showStatus);
Shiny.addCustomMessageHandler("key", addKey);
Shiny.addCustomMessageHandler("film", (film) => map.load(film));
Shiny.addCustomMessageHandler("draft", ({ name, ...opened }) => {
  draft = { ...opened, closure: { blocks: [], ...opened.closure } };
  byId("name").value = name;
  changed();
});
// The curves are faint from a move until they answer it.
new MutationObserver(() => {
  document.body.classList.toggle("stale", byId("curves").firstElementChild?.dataset.move != move);
}).observe(byId("curves"), { childList: true });
// Shiny enables a link when it gives it its address.
$("header a").on("shiny:value", () => setTimeout(() => lastStatus && showStatus(lastStatus)));
$(document).on("shiny:disconnected", stop);
// The header shows the progress, in place of Shiny's spinners.
for (const flag of ["shinyBusySpinners", "shinyBusyPulse"]) delete document.documentElement.dataset[flag];
show();
Shiny.initializedPromise.then(() => {
  changed();
  for (const key in draft.keys) send("add_key", key);
});
