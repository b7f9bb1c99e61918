// Draws the Vega-Lite specification of each figure. Expressions are interpreted, never compiled,
// and text enters the page through `textContent` alone.
(() => {
  "use strict";
  const config = {
    // A mark's description is an expression with titles in it. Each figure has a caption instead.
    aria: false,
    font: getComputedStyle(document.body).fontFamily,
    view: { stroke: null },
    mark: { color: "#2f6db3" },
    axis: {
      gridColor: "#edf0f4", domainColor: "#a9b3c1", tickColor: "#a9b3c1", labelColor: "#5a6575",
      titleColor: "#1c2430", titleFontWeight: 500, labelFontSize: 11, titleLimit: 320, labelSeparation: 6,
    },
    legend: { labelColor: "#5a6575", titleFontWeight: 500, labelFontSize: 11, titleLimit: 260 },
  };

  // A number of any size, to at most `digits` significant digits.
  const short = (value, digits) => {
    if (typeof value !== "number") return String(value);
    const rounded = Number(value.toPrecision(digits));
    const size = Math.abs(rounded);
    const isPlain = size === 0 || (size >= 1e-4 && size < 1e6);
    return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
  };
  vega.expressionFunction("tick", (value) => short(value, 14));

  const tip = document.getElementById("tip");
  // A field, what to call it and whether it is a time, for each line of a tooltip.
  const fieldsOf = (spec) =>
    spec.usermeta?.tips ??
    (spec.layer ?? spec.hconcat)?.flatMap(fieldsOf) ??
    Object.values(spec.encoding ?? {}).map((it) => [it.field, it.axis?.title ?? it.field]);

  function showTip(fields, event, item) {
    const row = item?.mark?.role === "mark" ? item.datum : null;
    const known = fields.filter(([field]) => row?.[field] != null);
    const show = (value, isTime) => (isTime ? new Date(value).toJSON()?.slice(0, -1) : short(value, 7));
    const lines = known.map(([field, title, isTime]) => `${title}: ${show(row[field], isTime)}`);
    tip.textContent = [...new Set(lines)].join("\n");
    tip.hidden = known.length === 0;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  }

  // Vega quotes a title into an expression, and its parser takes the strings "if", "constructor" and
  // the like for identifiers. A space of no width sets them apart.
  const guardTitle = (key, value) =>
    key === "title" && typeof value === "string" && value in { if: true } ? `${value}\u200b` : value;

  async function draw(target) {
    try {
      const spec = JSON.parse(target.nextElementSibling.textContent, guardTitle);
      // The model's plots are written for an earlier version of Vega-Lite, whose marks are the same.
      delete spec.$schema;
      if (!spec.hconcat && spec.width === undefined) {
        spec.width = Math.max(target.clientWidth, 240);
        spec.autosize = { type: "fit-x", contains: "padding" };
      }
      const runtime = vega.parse(vegaLite.compile(spec, { config }).spec, null, { ast: true });
      const view = new vega.View(runtime, { expr: vega.expressionInterpreter, renderer: "svg", container: target });
      let failure;
      view.error = (error) => (failure = error);
      const fields = fieldsOf(spec);
      view.addEventListener("pointermove", (event, item) => showTip(fields, event, item));
      target.addEventListener("pointerleave", () => (tip.hidden = true));
      await view.runAsync();
      if (failure) throw failure;
    } catch (error) {
      target.classList.add("failed");
      target.textContent = `This chart could not be drawn: ${error.message}`;
      console.error(error);
    }
  }

  for (const node of document.querySelectorAll(".graph [data-node]")) {
    const id = node.dataset.node;
    const light = (isLit) => {
      for (const edge of document.querySelectorAll(`[data-from="${id}"], [data-to="${id}"]`)) {
        edge.classList.toggle("lit", isLit);
      }
    };
    node.addEventListener("pointerenter", () => light(true));
    node.addEventListener("pointerleave", () => light(false));
  }

  (async () => {
    let pause = performance.now();
    for (const target of document.querySelectorAll(".chart")) {
      await draw(target);
      if (performance.now() - pause > 200) {
        await new Promise((resume) => setTimeout(resume));
        pause = performance.now();
      }
    }
    document.body.dataset.drawn = "";
  })();
})();
