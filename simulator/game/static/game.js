// The browser's part: send moves, show the answers, and keep a game or a seat through a reload.
"use strict";

const KEPT = "acisim-game";
const TOKEN = "acisim-token";
const EARLIER = "acisim-tokens";
const TEACHER = "acisim-teacher";
const ENTERED = "acisim-entered";
const DOUBLE_CLICK = 500; // Milliseconds.
const byId = (id) => document.getElementById(id);

function send(move) {
  byId("refusal")?.replaceChildren();
  Shiny.setInputValue("move", move, { priority: "event" });
}

// Storage can be switched off, and then a reload starts afresh.
function recall(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

function keep(storage, key, value) {
  try {
    window[storage].setItem(key, JSON.stringify(value));
  } catch {}
}

const earlier = () => recall("localStorage", EARLIER) ?? [];

// The teacher's key leaves the address bar at once, since that may be on a projector.
const link = new URLSearchParams(location.hash.slice(1));
if (link.has("teacher")) {
  keep("sessionStorage", TEACHER, link.get("teacher"));
  history.replaceState(null, "", location.pathname);
}
addEventListener("hashchange", () => location.reload());

function greet() {
  send({
    resume: recall("sessionStorage", KEPT),
    latest: recall("localStorage", KEPT),
    token: recall("sessionStorage", TOKEN),
    earlier: earlier(),
    teacher: link.get("teacher") ?? recall("sessionStorage", TEACHER),
    origin: location.origin,
  });
}

// A node stays for as long as a new page has its like, so that others' moves close no list and
// take no focus. Forms and buttons are alike only if they make the same move.
const kindOf = (node) =>
  [node.nodeName, node.id, node.classList?.[0], node.dataset?.move, node.tagName === "OPTION" && node.value].join();

function patch(old, fresh) {
  if (old.isEqualNode(fresh) || old.id === "refusal") {
    return;
  }
  if (!old.tagName) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (fresh.hasAttribute(name)) {
      old.setAttribute(name, fresh.getAttribute(name));
    } else if (name !== "open") {
      old.removeAttribute(name);
    }
  }
  patchChildren(old, fresh);
}

function patchChildren(old, fresh) {
  const rest = [...old.childNodes];
  for (const child of [...fresh.childNodes]) {
    const kind = kindOf(child);
    const place = (child.tagName ? rest : rest.slice(0, 1)).findIndex((node) => kindOf(node) === kind);
    if (place < 0) {
      old.insertBefore(child, rest[0] ?? null);
    } else {
      rest.splice(0, place).forEach((node) => node.remove());
      patch(rest.shift(), child);
    }
  }
  rest.forEach((node) => node.remove());
}

// What has been entered, by each form's move. It outlasts a visit to another screen, and a reload.
const entered = recall("sessionStorage", ENTERED) ?? {};
let submitted = null; // The form that was last sent, unless it was refused or changed since.

const property = (field) => (field.type === "checkbox" ? "checked" : "value");
const fieldsOf = (form) => [...form.querySelectorAll("[name]")];
const entriesOf = (form) => Object.fromEntries(fieldsOf(form).map((field) => [field.name, field[property(field)]]));

function note(form) {
  submitted = null;
  entered[form.dataset.move] = entriesOf(form);
  keep("sessionStorage", ENTERED, entered);
}

function restoreEntries() {
  // A form that was sent and has gone has done its work.
  if (submitted && !submitted.isConnected) {
    delete entered[submitted.dataset.move];
    keep("sessionStorage", ENTERED, entered);
    submitted = null;
  }
  for (const form of document.forms) {
    for (const field of fieldsOf(form)) {
      const entry = entered[form.dataset.move]?.[field.name];
      // A choice that is no longer on offer leaves its list empty, rather than on another.
      if (entry !== undefined && !field.readOnly && field[property(field)] !== entry) {
        field[property(field)] = entry;
      }
    }
  }
}

let deadline = null;

function countDown() {
  const left = deadline && Math.max(0, Math.ceil((deadline - performance.now()) / 1000));
  byId("timer")?.replaceChildren(deadline ? `${left} s left` : "");
}

function show({ html, seconds, saved, is_latest }) {
  const kind = byId("game").firstElementChild.className;
  const form = byId("ordering");
  const fresh = Object.assign(document.createElement("template"), { innerHTML: html.trim() });
  patchChildren(byId("game"), fresh.content);
  restoreEntries();
  preview();
  deadline = seconds == null ? null : performance.now() + 1000 * seconds;
  countDown();
  if (saved) {
    keep("sessionStorage", KEPT, saved);
  }
  if (is_latest) {
    keep("localStorage", KEPT, saved);
  }
  const page = byId("game").firstElementChild;
  if (page.className !== kind) {
    byId("refusal")?.replaceChildren();
    scrollTo(0, 0);
  } else if (byId("ordering") === form) {
    return;
  }
  if (byId("code") && link.has("code")) {
    byId("code").value = link.get("code");
  }
  // A touch screen's keyboard would cover the board, so there the player calls it up.
  const field = byId("order") ?? byId(link.has("code") ? "name" : "code");
  const typing = field && matchMedia("(pointer: fine)").matches;
  (typing ? field : page.querySelector("h1")).focus({ preventScroll: true });

  // A long outlook starts at the period that has just closed.
  const last = [...page.querySelectorAll(".periods .past")].pop();
  if (last) {
    const labels = last.parentElement.firstElementChild;
    last.closest(".scroll").scrollLeft = last.offsetLeft - labels.offsetWidth;
  }
}

function refuse(text) {
  submitted = null;
  byId("refusal")?.replaceChildren(text);
  byId("refusal")?.scrollIntoView({ block: "nearest" });
  byId("order")?.setAttribute("aria-invalid", "true");
  byId("order")?.select();
}

function download({ download, text }) {
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement("a"), { href, download }).click();
}

function receive(reply) {
  if (reply.html) {
    show(reply);
  } else if (reply.refuse) {
    refuse(reply.refuse);
  } else if (reply.token) {
    keep("sessionStorage", TOKEN, reply.token);
    keep("localStorage", EARLIER, [...new Set([reply.token, ...earlier()])].slice(0, 20));
  } else if (reply.download) {
    download(reply);
  } else if (reply.confirm && confirm(reply.confirm)) {
    send(reply.move);
  }
}

function preview() {
  const [order, slider] = [byId("order"), byId("slider")];
  if (!order) {
    return;
  }
  const digits = order.value.trim().replaceAll(",", "");
  const units = Math.min(/^\d+$/.test(digits) ? Number(digits) : 0, slider?.max ?? Infinity);
  if (slider) {
    slider.value = units;
  }
  const position = Number(order.form.dataset.position) + units;
  byId("position")?.replaceChildren(position.toLocaleString("en-US").replace("-", "−"));
}

// The page reloads itself as soon as the server is back.
function reconnect() {
  byId("offline").hidden = false;
  const attempt = () => fetch("game.js", { cache: "no-store" }).then(() => location.reload(), reconnect);
  setTimeout(attempt, 1000 + 1000 * Math.random());
}

// The second half of a double click would press whatever the first has put under the pointer, such
// as the next period's button. So a shield lies there for a moment. It stops a double tap too.
function shield({ clientX, clientY }) {
  const cover = Object.assign(document.createElement("div"), { className: "shield" });
  Object.assign(cover.style, { left: `${clientX}px`, top: `${clientY}px` });
  cover.addEventListener("mousedown", (event) => event.preventDefault());
  document.body.append(cover);
  setTimeout(() => cover.remove(), DOUBLE_CLICK);
}

document.addEventListener("input", ({ target }) => {
  if (target === byId("slider")) {
    byId("order").value = target.value;
  }
  byId("refusal")?.replaceChildren();
  byId("order")?.removeAttribute("aria-invalid");
  note(target.form);
  preview();
});

// A form or a button carries its move, to which a form adds its fields.
document.addEventListener("submit", (event) => {
  event.preventDefault();
  submitted = event.target;
  const move = { ...JSON.parse(submitted.dataset.move), ...entriesOf(submitted) };
  send("join" in move ? { ...move, earlier: earlier() } : move);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const { move, confirm: question } = button?.dataset ?? {};
  if (button && event.detail === 2) {
    event.preventDefault(); // The system may allow a double click more time than the shield.
    return;
  }
  if (button && event.detail) {
    shield(event);
  }
  if (move && (!question || confirm(question))) {
    send(JSON.parse(move));
  }
});

// A key that is held down would wait out period after period.
document.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault());

setInterval(countDown, 250);
Shiny.addCustomMessageHandler("game", receive);
$(document).on("shiny:sessioninitialized", greet);
$(document).on("shiny:disconnected", reconnect);
