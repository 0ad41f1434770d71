// Page and filter the report's tables. Without scripts, every row shows.
const PAGE = 25;
for (const section of document.querySelectorAll("section")) {
  const rows = [...section.querySelectorAll("tbody")];
  if (rows.length <= PAGE) continue;
  const texts = rows.map((row) => [...row.querySelectorAll("td")].map((cell) => cell.textContent).join("\n").toLowerCase());
  const table = section.querySelector("table");
  const filter = section.querySelector("input"), pager = section.querySelector(".pager");
  let page = 0;
  const show = () => {
    const wanted = filter.value.trim().toLowerCase();
    const found = rows.filter((_, at) => texts[at].includes(wanted));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    const shown = found.slice(page * PAGE, (page + 1) * PAGE);
    table.replaceChildren(table.tHead, ...shown);
    const [first, last, all] = [page * PAGE + 1, page * PAGE + shown.length, found.length].map((n) => n.toLocaleString("en"));
    pager.firstChild.textContent = found.length ? `Rows ${first} to ${last} of ${all}` : "No row matches";
  };
  filter.addEventListener("input", () => { page = 0; show(); });
  pager.addEventListener("click", (event) => { page += Number(event.target.dataset.move ?? 0); show(); });
  filter.hidden = pager.hidden = false;
  show();
}
