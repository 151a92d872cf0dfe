// The browser's part: send moves, show the answers, and keep a game or a seat through a reload.
"use strict";

const KEPT = "acisim-game";
const TOKEN = "acisim-token";
const EARLIER = "acisim-tokens";
const TEACHER = "acisim-teacher";
const byId = (id) => document.getElementById(id);
const send = (move) => Shiny.setInputValue("move", move, { priority: "event" });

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
    resume: recall("sessionStorage", KEPT) ?? recall("localStorage", KEPT),
    token: recall("sessionStorage", TOKEN),
    earlier: earlier(),
    teacher: link.get("teacher") ?? recall("sessionStorage", TEACHER),
    origin: location.origin,
  });
}

// Only what differs is replaced, so that others' moves disturb no typing or clicking.
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) {
    return;
  }
  const [was, is] = [[...old.childNodes], [...fresh.childNodes]];
  if (old.tagName === "DETAILS" && fresh.tagName === "DETAILS") {
    fresh.open = old.open;
  }
  if (was.length === is.length && old.cloneNode().isEqualNode(fresh.cloneNode())) {
    was.forEach((child, k) => patch(child, is[k]));
  } else {
    old.replaceWith(fresh);
  }
}

let deadline = null;

function countDown() {
  const left = deadline && Math.max(0, Math.ceil((deadline - performance.now()) / 1000));
  byId("timer")?.replaceChildren(deadline ? `${left} s left` : "");
}

function show({ html, seconds }) {
  const [before, form] = [byId("game").firstElementChild, byId("ordering")];
  const fresh = Object.assign(document.createElement("template"), { innerHTML: html });
  patch(before, fresh.content.firstElementChild);
  const page = byId("game").firstElementChild;
  deadline = seconds == null ? null : performance.now() + 1000 * seconds;
  countDown();
  if (page.dataset.saved) {
    keep("sessionStorage", KEPT, JSON.parse(page.dataset.saved));
    keep("localStorage", KEPT, JSON.parse(page.dataset.saved));
  }
  if (page.className !== before.className) {
    scrollTo(0, 0);
  } else if (byId("ordering") === form) {
    return;
  }
  if (byId("code")) {
    byId("code").value = link.get("code") ?? "";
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

function preview({ target }) {
  byId("refusal")?.replaceChildren();
  const [order, slider] = [byId("order"), byId("slider")];
  if (!order) {
    return;
  }
  if (target === slider) {
    order.value = slider.value;
  }
  const digits = order.value.trim().replaceAll(",", "");
  const units = Math.min(/^\d+$/.test(digits) ? Number(digits) : 0, slider?.max ?? Infinity);
  if (slider) {
    slider.value = units;
  }
  const position = Number(order.form.dataset.position) + units;
  byId("position")?.replaceChildren(position.toLocaleString("en-US").replace("-", "−"));
  order.removeAttribute("aria-invalid");
}

// The page reloads itself as soon as the server is back.
function reconnect() {
  byId("offline").hidden = false;
  const attempt = () => fetch("game.js", { cache: "no-store" }).then(() => location.reload(), reconnect);
  setTimeout(attempt, 1000 + 1000 * Math.random());
}

document.addEventListener("input", preview);

// A form or a button carries its move, to which a form adds its fields.
document.addEventListener("submit", (event) => {
  event.preventDefault();
  const move = JSON.parse(event.target.dataset.move);
  for (const field of event.target.querySelectorAll("[name]")) {
    move[field.name] = field.type === "checkbox" ? field.checked : field.value;
  }
  send("join" in move ? { ...move, earlier: earlier() } : move);
});

document.addEventListener("click", ({ target }) => {
  const { move, confirm: question } = target.closest("button")?.dataset ?? {};
  if (move && (!question || confirm(question))) {
    send(JSON.parse(move));
  }
});

setInterval(countDown, 250);
Shiny.addCustomMessageHandler("game", receive);
$(document).on("shiny:sessioninitialized", greet);
$(document).on("shiny:disconnected", reconnect);
