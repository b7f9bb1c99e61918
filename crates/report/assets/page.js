// Draws the Vega-Lite specification of each figure. Expressions are interpreted, never compiled,
// and text enters the page through `textContent` alone.
(() => {
  "use strict";
  const config = {
    // A mark's description is an expression with titles in it. Each figure has a caption instead.
    aria: false,
    font: getComputedStyle(document.body).fontFamily,
    background: "transparent",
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

  const dot = document.getElementById("dot");
  const hideTip = () => (tip.hidden = dot.hidden = true);

  // Each drawn point, bar or cell that has something to say, with its box on the screen.
  function spotsOf(target, fields) {
    return [...target.querySelectorAll("g.role-mark")].flatMap((group) => {
      const { a, d, e, f } = group.getScreenCTM();
      const items = (group.firstChild?.__data__?.mark.items ?? []).filter(
        (it) => it.defined !== false && Number.isFinite(it.x + it.y) && fields.some(([field]) => it.datum?.[field] != null),
      );
      return items.map((it) => {
        const [xs, ys] = [[it.x, it.x2 ?? it.x + (it.width ?? 0)], [it.y, it.y2 ?? it.y + (it.height ?? 0)]];
        const [left, right] = xs.map((x) => a * x + e).sort((p, q) => p - q);
        const [top, bottom] = ys.map((y) => d * y + f).sort((p, q) => p - q);
        return { item: it, left, right, top, bottom };
      });
    });
  }

  function nearest(spots, { clientX: x, clientY: y }, pointed) {
    if (pointed?.mark?.marktype === "arc") return spots.find((it) => it.item === pointed);
    const gap = (it) => Math.hypot(Math.max(it.left - x, x - it.right, 0), Math.max(it.top - y, y - it.bottom, 0));
    return spots.reduce((best, it) => (best && gap(best) <= gap(it) ? best : it), undefined);
  }

  function showTip(fields, spot) {
    if (!spot) return hideTip();
    const row = spot.item.datum;
    const show = (value, isTime) => (isTime ? new Date(value).toJSON()?.slice(0, -1) : short(value, 6));
    const known = fields.filter(([field]) => row[field] != null);
    const lines = known.map(([field, title, isTime]) => `${title}: ${show(row[field], isTime)}`);
    tip.textContent = [...new Set(lines)].join("\n");
    tip.hidden = dot.hidden = false;
    const [x, y] = [(spot.left + spot.right) / 2, (spot.top + spot.bottom) / 2];
    Object.assign(dot.style, { left: `${x}px`, top: `${y}px` });
    tip.style.left = `${Math.max(0, Math.min(x + 12, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, innerHeight - tip.offsetHeight - 4))}px`;
  }

  // By pointer, by tap and by arrow keys.
  function offerTips(target, fields) {
    let place = -1;
    const point = (event) => showTip(fields, nearest(spotsOf(target, fields), event, event.target.__data__));
    target.addEventListener("pointermove", point);
    target.addEventListener("pointerdown", point);
    target.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTip());
    target.addEventListener("blur", hideTip);
    target.addEventListener("keydown", (event) => {
      const spots = [...new Map(spotsOf(target, fields).map((it) => [it.item.datum, it])).values()];
      const next = { ArrowRight: place + 1, ArrowLeft: place - 1, Home: 0, End: spots.length }[event.key];
      if (event.key === "Escape") hideTip();
      if (next === undefined) return;
      event.preventDefault();
      place = Math.max(0, Math.min(next, spots.length - 1));
      showTip(fields, spots[place]);
    });
  }
  addEventListener("wheel", hideTip, { passive: true });
  addEventListener("touchmove", hideTip, { passive: true });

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
      offerTips(target, fieldsOf(spec));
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
    node.addEventListener("click", () => (location.hash = `d${id}`));
    node.addEventListener("pointerenter", () => light(true));
    node.addEventListener("pointerleave", () => light(false));
  }

  // Marks the chosen declaration and all that it rests on, in the calculation and in the graph.
  function trace() {
    const chosen = /^#d\d+$/.test(location.hash) && document.getElementById(location.hash.slice(1));
    const traced = new Set(chosen ? [chosen.id.slice(1)] : []);
    for (const id of traced) {
      for (const read of document.getElementById(`d${id}`)?.dataset.reads.match(/\d+/g) ?? []) traced.add(read);
    }
    document.querySelector(".trace")?.remove();
    const line = Object.assign(document.createElement("p"), { className: "trace note" });
    for (const it of document.querySelectorAll(".statement, .graph [data-node], .graph [data-to]")) {
      const isTraced = traced.has(it.dataset.node ?? it.dataset.to ?? it.id.slice(1));
      it.classList.toggle("traced", isTraced);
      it.classList.toggle("aside", traced.size > 0 && !isTraced);
      if (isTraced && it.id && it !== chosen) line.append(line.firstChild ? ", " : "Rests on ", it.querySelector(".own").cloneNode(true));
    }
    line.append(line.firstChild ? ". " : "", Object.assign(document.createElement("a"), { href: "#calculation", textContent: "Show all" }));
    if (chosen) chosen.append(line);
  }
  addEventListener("hashchange", trace);
  trace();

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
