// The curves of one series, and what may be set about them.
const USES = { fit: "fit", out: "leave out", blank: "blank", reference: "reference" };
const inputs = [...$("fields").querySelectorAll("[name]")];

function change(fields, uses = {}) {
  const series = shown.series;
  act(() => api("change", { series, fields, uses }).then((now) => ((dataset = now), refresh())), "Reading");
}

async function showCurves() {
  const found = await api("curves", { series: shown.series });
  $("settings").hidden = $("as-recorded").hidden = !found.recorded;
  if (found.prepared) drawInto("prepared", found.prepared, 650, 270);
  else $("prepared").replaceChildren(element("p", { className: "help" }, "Not yet: see what is asked for on the right."));
  list("notices", found.notices ?? []);
  if (!found.recorded) return;
  list("missing", found.missing);
  for (const input of inputs) {
    if (!input.dataset.typing) input.value = found.fields[input.name] ?? "";
    const asked = found.asked.includes(input.name);
    input.classList.toggle("asked", asked);
    if (asked) input.closest("details")?.setAttribute("open", "");
  }
  const focused = document.activeElement.id;
  $("uses").replaceChildren(...found.curves.map(curveRow));
  if (focused.startsWith("use-")) $(focused)?.focus();
  showRecorded(found);
}

function curveRow({ number, label, concentration, use, colour, reason }) {
  const options = Object.entries(USES).map(([value, text]) => new Option(text, value, false, value === use));
  const select = element("select", { id: `use-${number}`, ariaLabel: `Use of ${label}` }, ...options);
  select.onchange = () => change({}, { [number]: select.value });
  const swatch = element("span", { ariaHidden: "true" }, "■ ");
  swatch.style.color = Figures.paint(colour);
  return element("tr", {}, element("td", {}, swatch, label, element("small", {}, reason && ` (${reason})`)), element("td", {}, concentration), element("td", {}, select));
}

function showRecorded(found) {
  const frame = drawInto("recorded", found.recorded, 650, 290), [first, last] = frame.view[0];
  for (const [{ number, name }, drawn] of frame.lines) {
    const target = Figures.add(frame.inside, "path", { d: drawn.getAttribute("d"), fill: "none", stroke: "transparent", "stroke-width": 7, cursor: "pointer", "data-curve": number });
    Figures.add(target, "title", {}, name);
    const use = found.curves.find((curve) => curve.number === number).use;
    target.onclick = () => change({}, { [number]: use === $("click").value ? "fit" : $("click").value });
  }
  const kept = (found.fields.window ?? "").match(/(?<!\d)-?[\d.]+/g)?.map(Number);
  handles(frame, "window", [kept?.length === 2 ? kept : [first, last]], "#1c2430");
  const guess = [[0.1, 0.4].map((part) => first + part * (last - first))];
  if (found.injections) handles(frame, "injection", found.injections.length ? found.injections : guess, "#d55e00", !found.injections.length);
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
      if (moved) change({ [name]: spans.map((each) => each.map((value) => Number(value.toFixed(2))).join(" ")).join("; ") });
    });
  }));
}

for (const input of inputs) {
  input.oninput = () => (input.dataset.typing = "yes");
  input.onchange = () => (delete input.dataset.typing, change({ [input.name]: input.value }));
}
$("share").onclick = () => act(() => api("share", { series: shown.series }).then(refresh), "Copying");
