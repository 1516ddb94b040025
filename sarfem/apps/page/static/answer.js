// The result of one series. The server has escaped all text in the HTML that it sends.
const POINTER_HELP = "Drag a box for its share of the signal. Ctrl and the wheel zoom.";
const map = { panel: null, view: null };

async function showAnswer() {
  const answer = await api("answer", { series: shown.series });
  const remark = answer.error || (!answer.headline ? "Not solved yet." : answer.outdated ? "The settings have changed since this result; solve again." : "");
  $("answer-name").textContent = answer.name;
  $("no-answer").textContent = remark;
  $("no-answer").hidden = !remark;
  $("solved").hidden = !answer.headline;
  if (!answer.headline) return;
  for (const id of ["headline", "methods", "command", "python", "where"]) $(id).textContent = answer[id];
  for (const id of ["reason", "findings", "details"]) $(id).innerHTML = answer[id];
  showRegions(answer.regions);
  $("command").parentNode.hidden = !answer.command;
  [$("fit-caption").textContent, $("map-caption").textContent] = answer.captions;
  drawInto("fit", answer.fit[0], 520, 280);
  Figures.draw($("fit"), answer.fit[1], Figures.fitting(520), 130);
  $("level").max = answer.levels - 1;
  $("level").value = answer.levels - 1;
  for (const option of $("field").querySelectorAll(".band")) option.disabled = !answer.has_band;
  if ($("field").selectedOptions[0].disabled) $("field").value = "mean";
  map.view = null;
  await loadMap();
}

function showRegions(html) {
  $("regions").innerHTML = html;
  $("regions").querySelector("thead tr")?.append(element("th"));
  $("regions").querySelectorAll("tbody tr").forEach((line, region) => {
    const onclick = () => act(async () => showRegions(await api("forget", { series: shown.series, region })));
    line.append(element("td", {}, element("button", { onclick }, "Remove")));
  });
}

async function loadMap() {
  // Only the last level has the weights of the signal, and the band.
  $("level").disabled = !["mean", "std"].includes($("field").value);
  if ($("level").disabled) $("level").value = $("level").max;
  map.panel = await api("map", { series: shown.series, level: Number($("level").value), field: $("field").value });
  $("level-number").textContent = $("level").value;
  drawMap();
}

function drawMap() {
  map.panel.layers[0].edges = $("edges").checked;
  const frame = drawInto("map", map.panel, 520, 370, (map.view ??= map.panel.view)), power = (log) => Figures.number(Number((10 ** log).toPrecision(3)));
  $("pointer").textContent = POINTER_HELP;
  frame.svg.onpointerleave = () => ($("pointer").textContent = POINTER_HELP);
  frame.svg.onpointermove = (event) => {
    const [x, y] = frame.at(event), value = frame.valueAt(x, y);
    $("pointer").textContent = `kd ${power(x)}, ka ${power(y)}, KD ${power(x - y)} M: ${isNaN(value) ? "outside the mesh" : Figures.number(value)}`;
  };
  frame.svg.onwheel = (event) => event.ctrlKey && (event.preventDefault(), zoom(event.deltaY > 0 ? 1.25 : 0.8, frame.at(event)));
  frame.svg.onpointerdown = (down) => {
    frame.svg.querySelector(".box")?.remove();
    const from = frame.at(down), box = Figures.add(frame.svg, "path", { class: "box", fill: "#e69f0030", stroke: "#e69f00" });
    const outline = ([x, y]) => box.setAttribute("d", `M${frame.x(from[0])},${frame.y(from[1])}H${frame.x(x)}V${frame.y(y)}H${frame.x(from[0])}z`);
    drag(frame, down, outline, (to, moved) => {
      if (!moved) return;
      const ends = [0, 1].flatMap((axis) => [Math.min(from[axis], to[axis]), Math.max(from[axis], to[axis])]);
      ends.forEach((log, i) => ($("box").elements[i].value = (10 ** log).toExponential(2).replace("+", "")));
      $("box").requestSubmit();
    });
  };
}

// Scales the view about a point and shifts it by parts of its size, within the domain.
function zoom(factor, about = map.view.map(([low, high]) => (low + high) / 2), shift = [0, 0]) {
  map.view = map.view.map(([low, high], axis) => {
    const [first, last] = map.panel.whole[axis], size = Math.min(Math.max((high - low) * factor, 0.05), last - first);
    const start = about[axis] - ((about[axis] - low) * size) / (high - low) + shift[axis] * size;
    return [0, size].map((length) => Math.min(Math.max(start, first), last - size) + length);
  });
  drawMap();
}

$("zoom-in").onclick = () => zoom(0.7);
$("zoom-out").onclick = () => zoom(1 / 0.7);
$("zoom-reset").onclick = () => ((map.view = null), drawMap());
$("edges").onchange = drawMap;
$("field").onchange = $("level").oninput = () => act(loadMap);
$("map").onkeydown = (event) => {
  const shift = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowDown: [0, -0.1], ArrowUp: [0, 0.1] }[event.key];
  if (shift) event.preventDefault(), zoom(1, undefined, shift);
};
$("box").onsubmit = (event) => {
  event.preventDefault();
  const ends = [0, 1, 2, 3].map((i) => $("box").elements[i].value.trim()).map((text) => (text && text !== "any" ? Number(text) : null));
  act(async () => {
    if (ends.some(Number.isNaN)) throw new Error("The ends of a region are numbers, such as 1e-3; leave an open end empty.");
    showRegions(await api("region", { series: shown.series, kd: ends.slice(0, 2), ka: ends.slice(2) }));
    $("regions").scrollIntoView({ block: "nearest" });
  }, "Finding the region's share");
};
for (const button of document.querySelectorAll("[data-copy]"))
  button.onclick = () => act(async () => {
    await navigator.clipboard.writeText($(button.dataset.copy).textContent);
    $("progress").textContent = "Copied";
  });
