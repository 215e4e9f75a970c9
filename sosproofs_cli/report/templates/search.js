// Look up batches by label, and mark the rows of the chosen one in the plots. Labels enter the page only as text.
(() => {
  const index = JSON.parse(document.getElementById("batch-index").textContent);
  const [box, group, table, status] = ["text", "group", "rows", "status"].map(id => document.getElementById(`search-${id}`));
  const plain = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const keys = index.batches.map(batch => plain(batch[0]));
  const PAGE = 8;
  let limit = PAGE;

  function mark(number) {
    const rows = index.rows.flatMap((batch, row) => (batch === number ? [row] : []));
    document.querySelectorAll("path.marked").forEach(path => {
      const points = index.points[Number(path.dataset.plot)];
      path.setAttribute("d", rows.map(row => `M${points[2 * row]} ${points[2 * row + 1]}h0`).join(""));
    });
    table.querySelectorAll("tr").forEach(line => line.classList.toggle("chosen", line.batch === number));
    const [label, , size] = index.batches[number] ?? [];
    document.getElementById("search-marked").textContent =
      label === undefined || !index.points.length ? "" :
      rows.length === size ? `The rows of ${label} are ringed in the plots.` :
      `${rows.length} of the ${size} rows of ${label} are in the plots' sample, and are ringed.`;
  }

  function line(number) {
    const [label, owner, size, judge, error, weight, reason] = index.batches[number];
    const row = table.insertRow();
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label });
    button.addEventListener("click", () => mark(number));
    row.batch = number;
    row.insertCell().append(button);
    const dot = Object.assign(document.createElement("span"), { className: `dot ${owner ? `c${(owner - 1) % index.colours}` : "nobody"}` });
    row.insertCell().append(dot, (owner ? `Candidate ${owner}` : "Left out") + (weight === 1 ? "" : `, with weight ${weight}`));
    row.insertCell().append(size.toLocaleString("en"));
    row.insertCell().append(`${error}${owner ? "" : ` by candidate ${judge}`}`);
    row.insertCell().append(String(index.noise[judge - 1]));
    row.insertCell().append(reason);
  }

  function show() {
    const wanted = plain(box.value);
    const found = [...keys.keys()].filter(
      number => keys[number].includes(wanted) && (group.value === "" || index.batches[number][1] === Number(group.value)));
    // An exact match comes first, and then the batches that are predicted worst.
    const misfit = number => index.batches[number][4] / (index.noise[index.batches[number][3] - 1] || 1);
    found.sort((a, b) => (keys[b] === wanted) - (keys[a] === wanted) || misfit(b) - misfit(a));
    table.replaceChildren();
    found.slice(0, limit).forEach(line);
    status.textContent = !found.length ? "No batch matches." :
      found.length > limit ? `Showing ${limit} of ${found.length.toLocaleString("en")} batches, the worst predicted first.` : "";
    document.getElementById("search-more").hidden = found.length <= limit;
    mark(wanted && (found.length === 1 || keys[found[0]] === wanted) ? found[0] : -1);
  }

  for (const control of [box, group]) control.addEventListener("input", () => { limit = PAGE; show(); });
  document.getElementById("search-more").addEventListener("click", () => { limit *= 5; show(); });
  document.getElementById("search").hidden = false;
  show();
})();
