// Draws the panels of figures.py as SVG. Text goes in through textContent alone.
"use strict";
const Figures = (() => {
  const GREY = "#6b7480", BLUE = "#0072b2", VERMILION = "#d55e00", INK = "#1c2430";
  // Monotone in lightness, so that they survive colour blindness and grey print.
  const PALETTES = {
    ranks: [[176, 221, 47], [53, 183, 121], [33, 145, 140], [53, 95, 141], [72, 36, 117]],
    blue: [[255, 255, 255], [198, 219, 239], [107, 174, 214], [33, 113, 181], [8, 48, 107]],
    orange: [[255, 250, 245], [253, 208, 162], [253, 141, 60], [217, 72, 1], [127, 39, 4]],
    signed: [[140, 50, 0], [244, 165, 110], [255, 255, 255], [107, 174, 214], [8, 48, 107]],
  };
  const DIGIT = 8; // pixels wide, at most
  let serial = 0;

  function blend(palette, part) {
    const stops = PALETTES[palette], place = Math.min(Math.max(part, 0), 1) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((value, i) => Math.round(value + (stops[below + 1][i] - value) * (place - below)));
  }
  const paint = (colour) => (typeof colour === "number" ? `rgb(${blend("ranks", colour)})` : colour);

  function add(parent, tag, attributes = {}, text) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text !== undefined) node.textContent = text;
    parent.append(node);
    return node;
  }

  function number(value) {
    const size = Math.abs(value), short = Number(value.toPrecision(4));
    const text = size && (size < 1e-4 || size >= 1e6) ? short.toExponential().replace("+", "") : String(short);
    return text.replace(/^-/, "−");
  }

  function ticks([low, high], most) {
    const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), found = [];
    for (let i = Math.ceil(low / step); i * step <= high; i++) found.push([i * step, number(i * step)]);
    return found;
  }

  function logTicks([low, high], most) {
    if (high - low > 2.5) return ticks([low, high], Math.min(most, high - low)).map(([at]) => [at, number(10 ** at)]);
    const values = high - low < 0.7 ? ticks([10 ** low, 10 ** high], most).map(([value]) => value)
      : [-1, 0, 1, 2].flatMap((up) => [1, 2, 5].map((factor) => factor * 10 ** (Math.ceil(low) + up)));
    return values.map((value) => [Math.log10(value), number(value)]).filter(([at]) => at >= low && at <= high);
  }

  function extent(layers, keys, margin) {
    let low = Infinity, high = -Infinity;
    for (const layer of layers.filter((each) => !each.passive))
      for (const value of keys.flatMap((key) => layer[key] ?? []))
        if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
    if (low > high) return [0, 1];
    const room = high > low ? margin * (high - low) : Math.abs(low) / 10 || 1;
    return [low - room, high + room];
  }

  function path(frame, xs, ys) {
    const point = (x, i) => `${i && ys[i - 1] !== null ? "L" : "M"}${frame.x(x).toFixed(1)},${frame.y(ys[i]).toFixed(1)}`;
    return xs.map((x, i) => (ys[i] === null ? "" : point(x, i))).join("");
  }

  // The square root keeps minor peaks visible beside a sharp one. A field with negative lobes is linear.
  function colouring(layer) {
    const values = layer.values ?? layer.cells, low = values.reduce((a, b) => Math.min(a, b));
    const top = values.reduce((a, b) => Math.max(a, Math.abs(b)), 0) || 1;
    if (low < -1e-3 * top) return { palette: "signed", range: [-top, top], part: (value) => 0.5 + value / top / 2 };
    return { palette: layer.palette, range: [0, top], part: (value) => Math.sqrt(Math.max(value, 0) / top) };
  }

  // The linear interpolant at each of width x height pixels; NaN outside the mesh.
  function raster(layer, [[left, right], [bottom, top]], width, height) {
    const pixels = new Float32Array(width * height).fill(NaN), corners = layer.triangles;
    const xs = layer.x.map((x) => ((x - left) / (right - left)) * width - 0.5);
    const ys = layer.y.map((y) => ((top - y) / (top - bottom)) * height - 0.5);
    const span = (values, size) => [Math.max(Math.ceil(Math.min(...values)), 0), Math.min(Math.max(...values), size - 1)];
    for (let t = 0; t < corners.length; t += 3) {
      const [a, b, c] = corners.slice(t, t + 3);
      const area = (xs[b] - xs[a]) * (ys[c] - ys[a]) - (xs[c] - xs[a]) * (ys[b] - ys[a]);
      const [x0, x1] = span([xs[a], xs[b], xs[c]], width), [y0, y1] = span([ys[a], ys[b], ys[c]], height);
      for (let y = y0; y <= y1; y++)
        for (let x = x0; x <= x1; x++) {
          const u = ((x - xs[a]) * (ys[c] - ys[a]) - (xs[c] - xs[a]) * (y - ys[a])) / area;
          const v = ((xs[b] - xs[a]) * (y - ys[a]) - (x - xs[a]) * (ys[b] - ys[a])) / area;
          if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9) continue;
          const at = layer.values;
          pixels[y * width + x] = at ? at[a] * (1 - u - v) + at[b] * u + at[c] * v : layer.cells[t / 3];
        }
    }
    return pixels;
  }

  // The place nearest to x that keeps a gap from all those taken.
  function clearOf(taken, x, gap) {
    const free = [x, ...taken.flatMap((at) => [at - gap, at + gap])].filter((place) => taken.every((at) => Math.abs(place - at) > gap - 0.1));
    return free.reduce((best, place) => (Math.abs(place - x) < Math.abs(best - x) ? place : best));
  }

  const LAYERS = {
    line(group, frame, layer) {
      const stroke = paint(layer.colour), d = path(frame, layer.x, layer.y);
      const drawn = add(group, "path", { d, fill: "none", stroke, "stroke-width": layer.width, "stroke-linejoin": "round" });
      if (layer.dashed) drawn.setAttribute("stroke-dasharray", "4 3");
      if (layer.name) add(drawn, "title", {}, layer.name);
      if (layer.dots)
        layer.x.forEach((x, i) => layer.y[i] === null || add(group, "circle", { cx: frame.x(x), cy: frame.y(layer.y[i]), r: 2.5, fill: stroke }));
      frame.lines.push([layer, drawn]);
    },
    band(group, frame, { x, low, high, opacity }) {
      const d = path(frame, [...x, ...[...x].reverse()], [...low, ...[...high].reverse()]);
      add(group, "path", { d, fill: BLUE, opacity });
    },
    rule(group, frame, { x, y, colour = INK, text }) {
      const d = x === undefined ? `M${frame.left},${frame.y(y)}h${frame.width}` : `M${frame.x(x)},${frame.top}v${frame.height}`;
      add(group, "path", { d, stroke: colour, "stroke-width": 0.8, "stroke-dasharray": x === undefined ? "none" : "3 3" });
      if (!text) return;
      const place = clearOf(frame.labelled, frame.x(x), DIGIT * (text.length + 1));
      frame.labelled.push(place);
      add(frame.svg, "text", { x: place, y: frame.top - 4, fill: colour, "text-anchor": "middle" }, text);
    },
    field(group, frame, layer) {
      const [width, height] = [frame.width, frame.height].map((size) => Math.round(1.5 * size));
      const pixels = raster(layer, frame.view, width, height), colours = (frame.colours = colouring(layer));
      const canvas = Object.assign(document.createElement("canvas"), { width, height }), image = new ImageData(width, height);
      const shades = Array.from({ length: 256 }, (_, i) => [...blend(colours.palette, i / 255), 255]);
      pixels.forEach((value, i) => isNaN(value) || image.data.set(shades[Math.min(Math.round(255 * colours.part(value)), 255)] ?? shades[0], 4 * i));
      canvas.getContext("2d").putImageData(image, 0, 0);
      add(group, "image", { href: canvas.toDataURL(), x: frame.left, y: frame.top, width: frame.width, height: frame.height, preserveAspectRatio: "none" });
      frame.valueAt = (x, y) => raster(layer, [[x - 1e-4, x + 1e-4], [y - 1e-4, y + 1e-4]], 1, 1)[0];
      if (!layer.edges) return;
      const d = layer.triangles.map((n, i) => `${i % 3 ? "L" : "M"}${frame.x(layer.x[n]).toFixed(1)},${frame.y(layer.y[n]).toFixed(1)}${i % 3 === 2 ? "z" : ""}`);
      add(group, "path", { d: d.join(""), fill: "none", stroke: "#39424e", "stroke-width": 0.25 });
    },
    hatch(group, frame, { boxes }) {
      const id = `hatch${serial++}`;
      const pattern = add(group, "pattern", { id, width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(-45)" });
      add(pattern, "path", { d: "M3,0v7", stroke: GREY, "stroke-width": 0.6, opacity: 0.6 });
      const d = boxes.map(([x0, y0, x1, y1]) => `M${frame.x(x0)},${frame.y(y0)}H${frame.x(x1)}V${frame.y(y1)}H${frame.x(x0)}z`);
      add(group, "path", { d: d.join(""), fill: `url(#${id})` });
    },
    diagonal(group, frame, { offset, text }) {
      const [[left, right], [bottom, top]] = frame.view, ends = [Math.max(left, bottom + offset), Math.min(right, top + offset)];
      if (ends[1] - ends[0] < 0.2 * (right - left) || (right - left + top - bottom > 8 && offset % 2 === 0)) return;
      const [x0, x1] = ends.map(frame.x), [y0, y1] = ends.map((x) => frame.y(x - offset));
      add(group, "path", { d: `M${x0},${y0}L${x1},${y1}`, stroke: GREY, "stroke-width": 0.7, "stroke-dasharray": "1 3" });
      const transform = `translate(${x1},${y1}) rotate(${(Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI})`;
      add(group, "text", { x: -16, y: -3, transform, fill: GREY, "font-size": 10, "text-anchor": "end" }, text);
    },
    mark(group, frame, { at, across, up, text }) {
      const x = frame.x(at[0]), y = frame.y(at[1]);
      add(group, "path", { d: `M${frame.x(across[0])},${y}H${frame.x(across[1])}M${x},${frame.y(up[0])}V${frame.y(up[1])}`, stroke: VERMILION });
      add(group, "circle", { cx: x, cy: y, r: 2.2, fill: VERMILION });
      const place = { x: x + (x > frame.left + frame.width / 2 ? -18 : 10), y: y + (y < frame.top + 30 ? 20 : -9) };
      add(group, "text", { ...place, fill: VERMILION, "font-weight": "bold", "font-size": 14, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }, text);
    },
  };

  function axes(frame, panel) {
    const { svg, left, top, width, height } = frame, chosen = panel.logarithmic ? logTicks : ticks, bottom = top + height;
    add(svg, "rect", { x: left, y: top, width, height, fill: "none", stroke: INK, "stroke-width": 0.8 });
    for (const [at, text] of chosen(frame.view[0], Math.max(width / 60, 4))) {
      add(svg, "path", { d: `M${frame.x(at)},${bottom}v4`, stroke: INK });
      const x = Math.min(frame.x(at), svg.viewBox.baseVal.width - (DIGIT * text.length) / 2);
      add(svg, "text", { x, y: bottom + 16, "text-anchor": "middle" }, text);
    }
    for (const [at, text] of chosen(frame.view[1], Math.max(height / 35, 4))) {
      add(svg, "path", { d: `M${left},${frame.y(at)}h-4`, stroke: INK });
      add(svg, "text", { x: left - 6, y: frame.y(at) + 4, "text-anchor": "end" }, text);
    }
    add(svg, "text", { x: left + width / 2, y: bottom + 34, "text-anchor": "middle" }, panel.x);
    const upright = { transform: `translate(13,${top + height / 2}) rotate(-90)`, "text-anchor": "middle" };
    // A strip has no room for a long unit, which the panel above it names.
    const size = (text) => Math.min(12, (height + 2 * top) / (0.56 * text.length));
    const label = size(panel.y) < 10 ? panel.y.replace(/ \(.*/, "") : panel.y;
    add(svg, "text", { ...upright, "font-size": size(label) }, label);
    if (panel.title) add(svg, "text", { x: left + width / 2, y: top - 5, "text-anchor": "middle" }, panel.title);
  }

  function colourBar(frame, label) {
    const { svg, top, height, colours } = frame, x = frame.left + frame.width + 8, id = `shades${serial++}`;
    const gradient = add(svg, "linearGradient", { id, x1: 0, x2: 0, y1: 1, y2: 0 });
    PALETTES[colours.palette].forEach((stop, i) => add(gradient, "stop", { offset: i / 4, "stop-color": `rgb(${stop})` }));
    add(svg, "rect", { x, y: top, width: 11, height, fill: `url(#${id})`, stroke: INK, "stroke-width": 0.5 });
    // One power of ten for all numbers, so that they read alike.
    const size = Math.floor(Math.log10(colours.range[1])), power = size > 3 || size < -2 ? size : 0;
    for (const [at] of ticks(colours.range, 6))
      add(svg, "text", { x: x + 14, y: top + height * (1 - colours.part(at)) + 4, "font-size": 11 }, number(at / 10 ** power));
    const transform = `translate(${x + 60},${top + height / 2}) rotate(-90)`;
    add(svg, "text", { transform, "text-anchor": "middle" }, label + (power ? ` × 1e${power}` : ""));
  }

  // Room for the longest entry, up to half of the panel. Longer ones are set narrower.
  const LETTER = 6.6, legendWidth = (entries, width) => Math.min(Math.max(108, ...entries.map(([, text]) => 30 + LETTER * text.length)), width / 2);

  function legend(frame, entries) {
    const room = frame.svg.viewBox.baseVal.width - frame.left - frame.width - 28;
    const x = frame.left + frame.width + 8, step = Math.min(16, (frame.height + 30) / entries.length);
    entries.forEach(([colour, text], i) => {
      add(frame.svg, "path", { d: `M${x},${frame.top + 6 + step * i}h14`, stroke: paint(colour), "stroke-width": 3 });
      add(frame.svg, "text", { x: x + 18, y: frame.top + 10 + step * i, "font-size": 11, ...(LETTER * text.length > room && { textLength: room, lengthAdjust: "spacingAndGlyphs" }) }, text);
    });
  }

  // Returns the frame: its SVG, the maps x and y from values to pixels, and `at` from a pointer's event back to values.
  function draw(parent, panel, width, height, view = panel.view) {
    const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, "font-size": 12, fill: INK, role: "img", "aria-label": `${panel.y} against ${panel.x}` });
    view ??= [extent(panel.layers, ["x"], panel.logarithmic ? 0.06 : 0), extent(panel.layers, ["y", "low", "high"], 0.05)];
    if (panel.limit) view[1] = [-panel.limit, panel.limit];
    const left = 62, top = 18, right = panel.scale ? 76 : panel.legend ? legendWidth(panel.legend, width) : 14, [[x0, x1], [y0, y1]] = view;
    const frame = { svg, view, left, top, width: width - left - right, height: height - top - 42, lines: [], labelled: [] };
    frame.x = (x) => left + ((x - x0) / (x1 - x0)) * frame.width;
    frame.y = (y) => top + ((y1 - y) / (y1 - y0)) * frame.height;
    frame.at = (event) => {
      const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      const part = (value) => Math.min(Math.max(value, 0), 1);
      return [x0 + part((point.x - left) / frame.width) * (x1 - x0), y1 - part((point.y - top) / frame.height) * (y1 - y0)];
    };
    const id = `inside${serial++}`;
    add(add(svg, "clipPath", { id }), "rect", { x: left, y: top, width: frame.width, height: frame.height });
    frame.inside = add(svg, "g", { "clip-path": `url(#${id})` });
    for (const layer of panel.layers) LAYERS[layer.kind](frame.inside, frame, layer);
    axes(frame, panel);
    if (frame.colours) colourBar(frame, panel.scale);
    if (panel.legend) legend(frame, panel.legend);
    return frame;
  }

  // In a narrow window the style sheet stacks the panels, and each is drawn at its true width, so that text keeps its size.
  const narrow = matchMedia("screen and (max-width: 760px)");
  const fitting = (width) => (narrow.matches ? Math.max(document.documentElement.clientWidth - 32, 340) : width);

  function drawAll() {
    for (const row of document.querySelectorAll("[data-panels]")) {
      const panels = JSON.parse(row.dataset.panels);
      row.replaceChildren();
      for (const panel of panels) draw(row, panel, fitting(990 / panels.length), Number(row.dataset.height));
    }
  }
  drawAll();
  narrow.addEventListener("change", drawAll);
  return { add, draw, fitting, narrow, number, paint };
})();
