// The server holds everything. This sends each edit to it, and shows the page that it gives back.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const address = (path, query = {}) => `/${path}?${new URLSearchParams({ token, ...query })}`;
const byId = (id) => document.getElementById(id);
const page = byId("page");
const step = page.dataset.step;
const GONE = "voi is not running. Start it again, and open the address that it prints.";

let unsent = {}; // edits, by the name of their control
let edits = 0;
let editsShown = 0; // the number of edits that the page reflects
let queue = Promise.resolve();
let starting = null;
let view = null;
let submitted = null; // the number of edits then, while an error should still take the focus
let chosenBox = null; // the id of the box that the user chose to fill by a click on the workbook

function say(text) {
  byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

// One request after another, so that a run has every edit made before it. Gives whether it succeeded.
function inTurn(action) {
  const done = queue.then(action).then(() => true, (error) => say(error instanceof TypeError ? GONE : error.message));
  queue = done;
  return done;
}

async function post(path, query, body) {
  const reply = await fetch(address(path, query), { method: "POST", body, keepalive: body?.length < 20000 });
  const text = await reply.text();
  if (!reply.ok) throw new Error(text);
}

async function send() {
  const sent = unsent;
  if (!Object.keys(sent).length) return;
  unsent = {};
  try {
    await post("fields", {}, JSON.stringify(sent));
  } catch (error) {
    unsent = { ...sent, ...unsent };
    throw error;
  }
}

function edit(values) {
  Object.assign(unsent, values);
  edits += 1;
  clearTimeout(starting);
  inTurn(send);
}

function act(what, query = {}) {
  say("");
  return inTurn(async () => {
    await send();
    await post("do", { what, step, seen: page.dataset.version, ...query });
  });
}

function removeFrom(node, end) {
  while (node !== end) {
    const following = node.nextSibling;
    node.remove();
    node = following;
  }
}

// Change the page in place, so that the focus, the scrolling and what is unfolded all stay.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = fresh.nodeValue);
  if (old.hasAttribute("data-live") && old.nodeName !== "SELECT") return;
  for (const name of old.getAttributeNames()) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const alike = (one, other) => one.nodeName === other.nodeName && one.id === other.id;
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (child.id && match && !alike(match, child)) match = match.nextSibling;
    if (match && alike(match, child)) {
      removeFrom(next, match);
      next = match.nextSibling;
      morph(match, child);
    } else {
      old.insertBefore(child, next);
    }
  }
  removeFrom(next, null);
}

// A control that was edited no longer follows its attributes, and another tab may have changed it.
function resetControls() {
  for (const one of page.querySelectorAll("input[name]")) {
    if (one.type !== "text") one.checked = one.defaultChecked;
    else if (one.value !== one.defaultValue) one.value = one.defaultValue;
  }
  for (const one of page.querySelectorAll("select[name]")) {
    const wanted = Math.max([...one.options].findIndex((option) => option.defaultSelected), 0);
    if (one.selectedIndex !== wanted) one.selectedIndex = wanted;
  }
}

// Bring the first column with one of these roles into view, unless they are all in view already.
function showColumns(...roles) {
  const sheet = byId("sheet");
  const columns = [...sheet.querySelectorAll("[data-role]")].filter((one) => roles.includes(one.dataset.role));
  const [frame, edge] = [sheet, sheet.querySelector("[scope=row]")].map((one) => one.getBoundingClientRect());
  const places = columns.map((one) => one.getBoundingClientRect());
  if (places.some((one) => one.left < edge.right || one.right > frame.right)) sheet.scrollLeft += places[0].left - edge.right;
}

// The box that a click on a cell fills: the one that the user chose, or else the first blank one of the results.
function boxToFill(role) {
  const blank = [...page.querySelectorAll("#results [data-points]")].filter((one) => !one.value);
  return byId(chosenBox) ?? blank.find((one) => one.dataset.points === role) ?? blank[0];
}

function showBoxToFill() {
  if (!byId("prompt")) return;
  const box = boxToFill();
  for (const one of page.querySelectorAll("[data-points]")) one.classList.toggle("to-fill", one === box);
  let words = box ? `Click a cell for: ${box.ariaLabel}.` : "To use a cell, first click the box that it should go into.";
  if (box && "spare" in box.dataset) {
    const hasRun = page.querySelector("#ran:not(.stale)");
    words = `If there is another option, click its cells.${hasRun ? "" : " If not, press “Run the model”."}`;
  }
  if (byId("prompt").textContent !== words) byId("prompt").textContent = words;
}

function pointAt({ cell, for: role }) {
  const box = boxToFill(role);
  if (!box) return;
  box.value = cell;
  chosenBox = null;
  edit({ [box.name]: [cell] });
  box.closest(".boxes")?.lastElementChild.focus(); // its value or its name comes next
  showBoxToFill();
}

// Bring a cell of the workbook into view, and leave the page where it is.
function showCell(address) {
  const sheet = byId("sheet");
  const cell = [...sheet.querySelectorAll("[data-cell]")].find((one) => one.dataset.cell === address);
  const [left, top] = cell ? [cell.offsetLeft + cell.offsetWidth, cell.offsetTop + cell.offsetHeight] : [0, 0];
  sheet.scrollTo(Math.max(left - 0.75 * sheet.clientWidth, 0), Math.max(top - 0.6 * sheet.clientHeight, 0));
}

// On a narrow screen the form is above the workbook, and would be scrolled out of sight.
function showWorkbook() {
  if (getComputedStyle(byId("form")).position === "sticky") byId("workbook").scrollIntoView({ block: "nearest" });
}

function shown(first) {
  clearTimeout(starting);
  showBoxToFill();
  if ("starts" in page.dataset && (first || step === "check")) starting = setTimeout(act, first ? 0 : 300, "run");
  const sheet = byId("sheet");
  if (sheet && byId("result").ariaBusy === "false" && sheet.dataset.view !== view) {
    view = sheet.dataset.view;
    if (byId("workbook")) showCell(view);
    else showColumns("costs", "effects", "net_benefit");
  }
}

async function refresh() {
  await queue;
  const before = edits;
  const held = byId("chapter")?.firstElementChild.id ?? "";
  const text = await (await fetch(address("", { step, held }))).text();
  if (edits !== before || Object.keys(unsent).length) return; // it would undo what was typed meanwhile
  const fresh = new DOMParser().parseFromString(text, "text/html").getElementById("page");
  if (Number(fresh.dataset.version) <= Number(page.dataset.version)) return;
  const pressed = document.activeElement;
  morph(page, fresh);
  editsShown = before;
  if (!pressed.isConnected) (byId(pressed.dataset.set) ?? byId("main")).focus({ preventScroll: true });
  resetControls();
  const fault = submitted === edits && page.querySelector("form [aria-invalid]");
  if (fault) {
    fault.focus();
    submitted = null;
  }
  shown(false);
}

async function listen() {
  for (;;) {
    try {
      const news = await (await fetch(address("news", { version: page.dataset.version }))).json();
      if (byId("notice").textContent === GONE) say("");
      if (String(news.version) !== page.dataset.version) await refresh();
      if (Object.keys(unsent).length && !(await inTurn(send))) await new Promise((wake) => setTimeout(wake, 1000));
      if (news.work && byId("work")) {
        if (byId("stage").textContent !== news.work.stage) byId("stage").textContent = news.work.stage;
        byId("seconds").textContent = `${Math.floor(news.work.seconds)} s`;
        if (news.work.share === null) byId("share").removeAttribute("value");
        else byId("share").value = news.work.share;
      }
    } catch {
      say(GONE);
      await new Promise((wake) => setTimeout(wake, 1000));
    }
  }
}

// The browser reports a file that it cannot read just as it does a server that has gone.
async function sendFile(file) {
  try {
    await post("file", { name: file.name }, file);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new Error(`${file.name} could not be read. If it is a folder, drop the files inside it. If it is being saved, wait and try again.`);
  }
}

// A file that is refused does not stop the others, and the page stays so that the refusal can be read.
async function upload(files, folders = []) {
  const refusals = folders.map((name) => `${name} is a folder. Open it, and drop the files inside it.`);
  for (const file of files) await inTurn(() => sendFile(file).catch((error) => refusals.push(error.message)));
  say(refusals.join(" "));
  if (step !== "open" && !refusals.length) location.href = address("", { step: "open" });
}

// Enter presses the blue button, but never confirms a reading that has not caught up with what was typed.
function pressEnter(event) {
  const { target } = event;
  if (target.closest("a, button, summary, [type=file]")) return;
  if (target.matches("#tools input")) return act("run").then(showSoughtRow);
  if (target.id.startsWith("bulk-")) return markColumns();
  const button = page.querySelector("#verdict .primary:enabled, .actions .primary");
  if (button && edits === editsShown) button.click();
  else if (byId("run") && target.closest("form")) return; // the form submits itself
  else if (step === "check") act("run");
  event.preventDefault();
}

function showSoughtRow() {
  page.querySelector("#sheet .sought")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function markColumns() {
  const [from, to] = ["bulk-from", "bulk-to"].map((id) => Number(byId(id).value)).sort((a, b) => a - b);
  for (const one of page.querySelectorAll("[data-column]")) {
    if (from <= one.dataset.column && one.dataset.column <= to) edit({ [one.name]: [byId("bulk-role").value] });
  }
}

page.addEventListener("input", ({ target }) => {
  if (!target.name) return;
  const all = [...document.getElementsByName(target.name)];
  const given = all.filter((one) => one.checked || !["checkbox", "radio"].includes(one.type));
  edit({ [target.name]: given.map((one) => one.value) });
});

page.addEventListener("change", ({ target }) => {
  if (target.id === "files") upload([...target.files]).then(() => (target.value = ""));
});

page.addEventListener("submit", (event) => {
  event.preventDefault();
  submitted = edits;
  act(event.target.dataset.submits ?? "run").then(() => byId("workbook") && scrollTo(0, 0));
});

addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !event.repeat && !event.isComposing && ["open", "check"].includes(step)) pressEnter(event);
});

page.addEventListener("focusin", ({ target }) => {
  if (!byId("workbook") || !target.closest("form")) return;
  chosenBox = target.dataset.points ? target.id : null;
  showBoxToFill();
});

page.addEventListener("click", async (event) => {
  const link = event.target.closest("a[href^='/']:not([target])");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    if (await inTurn(send)) location.href = link.href;
  }
  const cell = event.target.closest("[data-cell]");
  if (cell) pointAt(cell.dataset);
  if (event.target.matches("[data-points], #results [type=radio]:not([value=''])")) showWorkbook();
  const button = event.target.closest("button");
  const { do: what, ask, name = "", then, set, value, show } = button?.dataset ?? {};
  if (button?.id === "bulk-mark") markColumns();
  if (show) showColumns(show);
  if (set) edit({ [set]: [value] });
  if (what && (!ask || confirm(ask)) && (await act(what, { name })) && then) location.href = address("", { step: then });
});

addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const folders = [...event.dataTransfer.items].map((one) => one.webkitGetAsEntry()).filter((one) => one?.isDirectory).map((one) => one.name);
  upload([...event.dataTransfer.files].filter((one) => !folders.includes(one.name)), folders);
});
addEventListener("pagehide", send);

shown(true);
listen();
