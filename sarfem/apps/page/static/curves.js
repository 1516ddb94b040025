// The curves of one series, and what may be set about them.
const USES = { fit: "fit", out: "leave out", blank: "blank", reference: "reference" };
const inputs = [...$("fields").querySelectorAll("[name]")];

const UNIT = "concentration-unit", hints = new Map(inputs.map((input) => [input, input.placeholder]));
// What the controls stand for. It lags behind `shown` until they are drawn again, and an edit belongs to it.
const drawn = { series: 0, shared: false };

function change(action, keywords) {
  const { series, shared } = drawn;
  act(() => api(action, { series, ...(action === "set" && { shared }), ...keywords }).finally(refresh), "Reading");
}

// An input shows the server's value, unless the user is in the middle of changing it.
const isEdited = (input) => input === document.activeElement && input.value !== (input.dataset.sent ?? "");
function show(input, value) {
  if (!isEdited(input)) input.value = value;
  input.dataset.sent = value;
}

function whenEdited(input, send) {
  input.onchange = input.onblur = () => {
    if (input.isConnected && input.value !== (input.dataset.sent ?? "")) send((input.dataset.sent = input.value));
  };
}

async function showCurves() {
  const found = await api("curves", { series: shown.series });
  $("settings").hidden = $("as-recorded").hidden = !found.recorded;
  if (found.prepared) drawInto("prepared", found.prepared, 650, 270);
  else $("prepared").replaceChildren(element("p", { className: "help" }, found.recorded ? "Not yet: see what the settings ask for." : "There are no curves to show."));
  list("notices", found.notices);
  if (!found.recorded) return;
  list("missing", found.missing);
  $("scope").hidden = found.kin < 2;
  $("kin").textContent = found.kin;
  Object.assign(drawn, { series: shown.series, shared: found.kin > 1 && $("for-all").checked });
  showFields(found);
  showTable(found);
  showRecorded(found);
}

function showFields({ own, shared, asked, kin }) {
  $("fields").classList.toggle("shared", drawn.shared);
  for (const input of inputs) {
    const { name } = input, isShared = drawn.shared || name === UNIT, other = (isShared ? own : shared)[name];
    show(input, (isShared ? shared : own)[name] ?? "");
    const remark = other ? `${isShared ? "this series" : "all series"}: ${other}` : name === UNIT && kin > 1 ? "for all series" : "";
    input.parentNode.querySelector("small").textContent = remark;
    input.parentNode.classList.toggle("shared", kin > 1 && !drawn.shared && (name === UNIT || Boolean(other && !input.value)));
    input.placeholder = (!isShared && other) || hints.get(input);
    input.classList.toggle("asked", asked.includes(name));
    if (asked.includes(name)) input.closest("details")?.setAttribute("open", "");
  }
}

// Rows are kept while the curves stay the same, so that the focus and a half-typed value stay too.
function showTable({ curves, asked }) {
  const key = JSON.stringify([drawn.series, curves.map(({ number, label }) => [number, label])]);
  if ($("uses").dataset.key !== key) $("uses").replaceChildren(...curves.map(curveRow));
  $("uses").dataset.key = key;
  curves.forEach(({ concentration, typed, use, colour, reason }, index) => {
    const [swatch, why, dose, select] = $("uses").rows[index].querySelectorAll("span, small, input, select");
    swatch.style.color = Figures.paint(colour);
    why.textContent = reason && ` (${reason})`;
    show(dose, typed);
    dose.placeholder = dose.title = concentration || "like 4 nM";
    dose.classList.toggle("stated", Boolean(concentration));
    dose.classList.toggle("asked", use === "fit" && !typed && !concentration && asked.includes("concentrations"));
    select.value = use;
  });
}

function curveRow({ number: curve, label }) {
  const select = element("select", {}, ...Object.entries(USES).map(([value, text]) => new Option(text, value))), dose = element("input");
  select.setAttribute("aria-label", `Use of ${label}`);
  select.onchange = () => change("use", { curve, use: select.value });
  dose.setAttribute("aria-label", `Concentration of ${label}`);
  whenEdited(dose, (text) => change("dose", { curve, text }));
  // An input would turn the lines of a spreadsheet's column into spaces.
  dose.onpaste = (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (/[\n\t]/.test(text)) event.preventDefault(), (dose.value = dose.dataset.sent), change("dose", { curve, text });
  };
  const name = element("td", {}, element("span", { ariaHidden: "true" }, "■ "), `${curve}. ${label}`, element("small"));
  return element("tr", {}, name, element("td", {}, dose), element("td", {}, select));
}

function showRecorded(found) {
  const frame = drawInto("recorded", found.recorded, 650, 290), [first, last] = frame.view[0];
  for (const [{ number, name }, drawn] of frame.lines) {
    const target = Figures.add(frame.inside, "path", { d: drawn.getAttribute("d"), fill: "none", stroke: "transparent", "stroke-width": 7, cursor: "pointer", "data-curve": number });
    Figures.add(target, "title", {}, name);
    const use = found.curves.find((curve) => curve.number === number).use;
    target.onclick = () => change("use", { curve: number, use: use === $("click").value ? "fit" : $("click").value });
  }
  $("markers").textContent = found.injections ? "Drag the markers of the injection and the window." : "Each curve has its own injection times.";
  const kept = (found.own.window ?? found.shared.window ?? "").match(/(?<!\d)-?[\d.]+/g)?.map(Number);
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
      if (moved) change("set", { fields: { [name]: spans.map((each) => each.map((value) => Number(value.toFixed(2))).join(" ")).join("; ") } });
    });
  }));
}

for (const input of inputs) {
  input.after(element("small"));
  whenEdited(input, (text) => change("set", { fields: { [input.name]: text } }));
}
$("scope").onchange = () => act(showCurves, "Reading");
