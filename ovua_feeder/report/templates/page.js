"use strict";
(() => {
  // Only buttons that work offline.
  const buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  const drawn = [];

  // On a phone a figure keeps a width at which its labels fit, and is scaled down.
  const leastWidth = 660;
  function fitted(plot) {
    const frame = plot.parentNode;
    const scale = Math.min(frame.clientWidth / leastWidth, 1) || 1;
    plot.style.transform = scale < 1 ? `scale(${scale})` : "";
    frame.style.height = `${parseFloat(plot.style.height) * scale}px`;
    return Math.round(frame.clientWidth / scale);
  }

  function draw(plot) {
    if (drawn.includes(plot) || plot.closest("details:not([open])")) return null;
    drawn.push(plot);
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    const config = {
      displaylogo: false,
      modeBarButtons: buttons,
      toImageButtonOptions: { filename: plot.dataset.name, scale: 2 },
    };
    return Plotly.newPlot(plot, data, { ...layout, width: fitted(plot) }, config);
  }

  const plots = [...document.querySelectorAll(".plot")];
  async function drawOpen() {
    delete document.body.dataset.drawn;
    for (const plot of plots) {
      // The pause lets the verdict show, and the page scroll, while the rest is drawn.
      if (await draw(plot)) await new Promise((resume) => setTimeout(resume));
    }
    document.body.dataset.drawn = drawn.length;
  }

  function fit(widthOf) {
    for (const plot of drawn) {
      const width = widthOf(plot);
      if (width && width !== plot.layout.width) Plotly.relayout(plot, { width });
    }
  }

  let printing = false;
  const fitScreen = () => printing || fit(fitted);
  addEventListener("resize", fitScreen);
  addEventListener("beforeprint", () => {
    printing = true;
    plots.forEach(draw);
    fit(() => Number(document.querySelector("main").dataset.width));
  });
  addEventListener("afterprint", () => {
    printing = false;
    fitScreen();
  });
  for (const fold of document.querySelectorAll("details")) {
    fold.addEventListener("toggle", () => drawOpen().then(fitScreen));
  }

  const words = new Intl.Collator("en", { numeric: true });
  function sortBy(head) {
    const body = head.closest("table").tBodies[0];
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const numeric = head.classList.contains("n");
    const keyed = [...body.rows].map((row) => {
      const text = row.cells[head.cellIndex].textContent;
      const key = numeric ? parseFloat(text.replace("−", "-").replace(/[^\d.-]/g, "")) : text;
      return { row, key, missing: numeric && Number.isNaN(key) };
    });
    const order = (a, b) => (numeric ? a.key - b.key : words.compare(a.key, b.key));
    keyed.sort((a, b) => (a.missing || b.missing ? a.missing - b.missing : sign * order(a, b)));
    body.append(...keyed.map(({ row }) => row));
    for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  for (const head of document.querySelectorAll(".sortable th")) {
    head.tabIndex = 0;
    head.title = "Sort by this column";
    head.addEventListener("click", () => sortBy(head));
    head.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(head));
  }
  drawOpen();
})();
