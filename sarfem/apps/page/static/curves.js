// The curves of one series, and what may be set about them.
const inputs = [...$("fields").querySelectorAll("[name]")];

const hints = new Map(inputs.map((input) => [input, input.placeholder]));
// What the controls stand for. It lags behind `shown` until they are drawn again, and an edit belongs to it.
const drawn = { series: 0, shared: false };

function change(action, keywords) {
  const { series, shared } = drawn;
  act(() => api(action, { series, ...(action === "set" && { shared }), ...keywords }).finally(refresh), "Reading");
}

async function showCurves() {
  const found = await api("curves", { series: shown.series });
  $("settings").hidden = $("as-recorded").hidden = !found.recorded;
  if (found.prepared) drawInto("prepared", found.prepared, 650, 270);
  else $("prepared").replaceChildren(element("p", { className: "help" }, found.recorded ? "Not yet: see what the settings ask for." : "There are no curves to show."));
  list("notices", found.notices);
  showColumns(found);
  if (!found.recorded) return;
  $("as-recorded").hidden = $("curve-table").hidden = !found.curves.length;
  list("missing", found.missing.filter((text) => !Object.values(found.refusals).includes(text)));
  $("scope").hidden = found.kin < 2;
  $("kin").textContent = found.kin;
  Object.assign(drawn, { series: shown.series, shared: found.kin > 1 && $("for-all").checked });
  showFields(found);
  showTable(found);
  showRecorded(found);
}

function showFields({ own, shared, asked, kin, refusals, doubts, of_the_files }) {
  $("fields").classList.toggle("shared", drawn.shared);
  for (const input of inputs) {
    const { name } = input, isOfFiles = of_the_files.includes(name), isShared = drawn.shared || isOfFiles, other = (isShared ? own : shared)[name];
    show(input, (isShared ? shared : own)[name] ?? "");
    const remark = other ? `${isShared ? "this series" : "all series"}: ${other}` : isOfFiles && kin > 1 ? "for all series" : "";
    const objection = refusals[name] ?? doubts[name], note = input.parentNode.querySelector("small");
    note.textContent = [remark, objection].filter(Boolean).join(". ");
    note.classList.toggle("objection", Boolean(objection));
    input.ariaInvalid = name in refusals;
    input.parentNode.classList.toggle("shared", kin > 1 && !drawn.shared && (isOfFiles || Boolean(other && !input.value)));
    input.placeholder = (!isShared && other) || hints.get(input);
    input.classList.toggle("asked", asked.includes(name) || Boolean(objection));
    if (input.classList.contains("asked")) input.closest("details")?.setAttribute("open", "");
  }
}

function showRecorded(found) {
  const frame = drawInto("recorded", found.recorded, 650, 290), [first, last] = frame.view[0];
  for (const [{ number, name }, drawn] of frame.lines) {
    const target = Figures.add(frame.inside, "path", { d: drawn.getAttribute("d"), fill: "none", stroke: "transparent", "stroke-width": 7, cursor: "pointer", "data-curve": number });
    Figures.add(target, "title", {}, name);
  }
  const band = (from, to) => `M${frame.x(from)},${frame.top}H${frame.x(to)}v${frame.height}H${frame.x(from)}z`;
  const shade = (d) => Figures.add(frame.inside, "path", { class: "excluded", d, fill: "#6b748040", "pointer-events": "none" });
  for (const span of found.excluded) shade(band(...span));
  frame.svg.onpointerdown = (down) => {
    if (down.target.closest(".handle")) return;
    const [from] = frame.at(down), box = shade(""), curve = Number(down.target.dataset.curve);
    drag(frame, down, ([x]) => box.setAttribute("d", band(from, x)), ([to], moved) => {
      box.remove();
      if (moved) exclude(found, from, to, curve);
      else if (curve) toggle(found, curve);
    });
  };
  $("markers").textContent = found.injections ? "Drag the markers of the injection and the window." : "Each curve has its own injection times.";
  handles(frame, "window", found.window.length ? found.window : [[first, last]], "#1c2430");
  const guess = [[0.1, 0.4].map((part) => first + part * (last - first))];
  if (found.injections) handles(frame, "injection", found.injections.length ? found.injections : guess, "#d55e00", !found.injections.length);
}

const spanText = (span) => span.map((value) => Number(value.toFixed(2))).join(" ");

function toggle({ curves }, curve) {
  const { use } = curves.find(({ number }) => number === curve);
  change("use", { curve, use: use === $("click").value ? "fit" : $("click").value });
}

function exclude({ own, shared }, from, to, curve) {
  const isOfOne = Boolean($("dragged").value), span = spanText([Math.min(from, to), Math.max(from, to)]);
  if (isOfOne && !curve) return complain("Start the drag on the curve that the stretch is to be left out of.");
  const before = drawn.shared ? shared.exclude : (own.exclude ?? shared.exclude);
  change("set", { fields: { exclude: [before, isOfOne ? `${curve}: ${span}` : span].filter(Boolean).join("; ") } });
}

function handles(frame, name, spans, stroke, isGuess = false) {
  const [first, last] = frame.view[0], place = (time) => `translate(${frame.x(Math.min(Math.max(time, first), last))})`;
  spans.forEach((span) => span.forEach((time, end) => {
    const handle = Figures.add(frame.svg, "g", { class: `handle ${name}`, transform: place(time) }), d = `M0,${frame.top - 6}v${frame.height + 6}`;
    Figures.add(handle, "title", {}, `${end ? "End" : "Start"} of the ${name}`);
    Figures.add(handle, "path", { d, stroke: "transparent", "stroke-width": 10 });
    Figures.add(handle, "path", { d, stroke, "stroke-dasharray": isGuess ? "2 5" : "none" });
    Figures.add(handle, "path", { d: `M0,${frame.top}v-14l${end ? -10 : 10},7z`, fill: stroke });
    handle.onpointerdown = (down) => drag(frame, down, ([x]) => handle.setAttribute("transform", place(x)), ([x], moved) => {
      span[end] = moved ? x : time;
      if (moved) change("set", { fields: { [name]: spans.map(spanText).join("; ") } });
    });
  }));
}

for (const input of inputs) {
  input.after(element("small"));
  whenEdited(input, (text) => change("set", { fields: { [input.name]: text } }));
}
$("scope").onchange = () => act(showCurves, "Reading");
