// Every page works without this script. It adds clocks, live steps, and guards against slips.
const all = (selector) => [...document.querySelectorAll(selector)];
const POLL_MS = 500;

// To load a page again must not send its form again, unless that is how unsent rows come back.
if (!document.querySelector("#unsent")) history.replaceState(null, "", location.href);

const localTime = new Intl.DateTimeFormat("en-CA", {
  year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
  hourCycle: "h23", timeZoneName: "short",
});
for (const time of all("time")) {
  time.title = time.textContent;
  time.textContent = localTime.format(new Date(time.dateTime)).replace(",", "");
}
for (const input of all("[data-own-zone]")) input.value = localTime.resolvedOptions().timeZone;

// Only the time since the page came is taken from this computer, so its clock may be wrong.
const loadedAt = Date.now();
setInterval(() => {
  for (const timer of all("[data-seconds]")) {
    const left = Math.max(0, Math.floor(timer.dataset.seconds - (Date.now() - loadedAt) / 1000));
    const [days, hours, minutes] = [left / 86400, (left / 3600) % 24, (left / 60) % 60].map(Math.floor);
    timer.textContent = days ? `${days} d ${hours} h` : hours ? `${hours} h ${minutes} min` : `${minutes} min ${left % 60} s`;
    if (!left) timer.textContent += " (the time has passed)";
  }
}, 1000);

async function follow(steps) {
  let shown = "";
  for (;;) {
    await new Promise((done) => setTimeout(done, POLL_MS));
    const answer = await fetch(steps.dataset.follow).catch(() => null);
    if (!answer || answer.status >= 429) continue;
    const text = await answer.text();
    const fresh = new DOMParser().parseFromString(text, "text/html").querySelector("[data-follow]");
    if (!fresh) return location.reload();
    if (text !== shown) steps.replaceChildren(...fresh.childNodes);
    shown = text;
  }
}
all("[data-follow]").forEach(follow);

let isLeaving = false;
addEventListener("pageshow", () => (isLeaving = false));
addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
  isLeaving = "unsent" in event.target.dataset && !event.defaultPrevented;
});
addEventListener("beforeunload", (event) => {
  if (document.querySelector("[data-unsent]") && !isLeaving) event.preventDefault();
});

const editor = document.querySelector("#editor");
if (editor) {
  const ticked = () => all(".sheet :checked").length;
  const count = document.querySelector("#ticked"), onOtherPages = count.textContent.replaceAll(",", "") - all(".sheet [checked]").length;
  const press = (action) => editor.requestSubmit(editor.querySelector(`button[value=${action}]`));
  editor.elements.scripted.value = "1";
  // Typing is no idleness, so it keeps the session alive.
  let heardAt = Date.now();
  editor.addEventListener("input", () => {
    if (Date.now() - heardAt < 60_000) return;
    heardAt = Date.now();
    fetch("/console/tokens", { method: "HEAD" }).catch(() => null);
  });
  editor.addEventListener("input", ({ target }) => {
    if (target.type === "checkbox" && target.dataset.press) press(target.dataset.press);
    if (!target.closest(".sheet")) return;
    if (target.type !== "checkbox") target.closest("tr").querySelector("[type=checkbox]").checked = true;
    count.textContent = (onOtherPages + ticked()).toLocaleString("en");
    editor.dataset.unsent = "";
    // The verdict was on the rows as they stood.
    document.querySelector("#verdict")?.classList.add("stale");
    for (const button of all("button[value=submit]")) button.disabled = true;
  });
  // A browser would run several cells together in one field. The server fills the grid, since it has the other pages' rows.
  const paster = editor.querySelector("button[value=paste]");
  editor.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!event.target.matches(".sheet td > input") || !/[\t\r\n]/.test(text.replace(/[\r\n]+$/, ""))) return;
    event.preventDefault();
    editor.elements.pasted.value = text;
    paster.value = `paste:${event.target.name}`;
    editor.requestSubmit(paster);
  });
  editor.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (key === "Enter" && target.type === "search") {
      event.preventDefault();
      press(target.dataset.press);
    }
    const move = { ArrowUp: "previousElementSibling", ArrowDown: "nextElementSibling" }[key];
    if (move && target.closest(".sheet td") && !target.list) {
      event.preventDefault();
      target.closest("tbody")[move]?.rows[0].cells[target.closest("td").cellIndex].querySelector("input:not([type=hidden])")?.focus();
    }
  });
  editor.addEventListener("submit", (event) => {
    const withdraws = event.submitter?.value === "submit" && !(onOtherPages + ticked());
    if (withdraws && !confirm("No row is ticked. Send an empty table?")) event.preventDefault();
  });
}
