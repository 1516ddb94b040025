// The fit of a chosen model. A model is the text of each of its flags. The server has escaped its HTML.
const controls = [...$("model").querySelectorAll("[name]")], DEFAULTS = ["independent", "both"];
const wordsOf = (text = "") => text.split(",").filter(Boolean);
const isSteady = () => Boolean($("model").elements["steady-state"].value);
let formOf = 0; // the series whose model the form shows

async function showFit() {
  const found = await api("fitted", { series: shown.series }), { model } = found;
  formOf = shown.series;
  $("fit-name").textContent = found.name;
  $("automatic").textContent = found.automatic;
  for (const control of controls) control.value = DEFAULTS.includes(model[control.name]) ? "" : (model[control.name] ?? "");
  $("terms").replaceChildren("Terms", ...Object.entries(found.terms).map(([value, title]) => {
    const box = element("input", { type: "checkbox", value, checked: wordsOf(model.terms).includes(value) });
    return element("label", { title, className: value === "offset" ? "" : "kinetic" }, box, value);
  }));
  $("fitted").hidden = !found.headline;
  $("other-model").hidden = !found.headline || found.is_of_the_form;
  if (found.headline) showFitted(found);
  await showParameters(model).catch((error) => complain(error.message));
}

function showFitted(found) {
  for (const id of ["headline", "methods", "command", "python", "where"]) $(`fit-${id}`).textContent = found[id];
  $("fit-command").parentNode.hidden = !found.command;
  for (const id of ["warnings", "findings"]) $(`fit-${id}`).innerHTML = found[id];
  $("fit-figures").replaceChildren(...found.figures.map(([caption, panels]) => {
    const drawn = element("div", { className: "panels" });
    for (const panel of panels) Figures.draw(drawn, panel, Figures.fitting(1040 / panels.length), 280);
    return element("figure", {}, drawn, element("figcaption", {}, caption));
  }));
}

async function showParameters(model) {
  $("model").classList.toggle("steady", isSteady());
  const fixed = Object.fromEntries(wordsOf(model.fixed).map((entry) => entry.split("="))), local = wordsOf(model.local);
  $("parameters").replaceChildren(...(await api("parameters", { model })).map((name) => {
    const ofAll = name.replace(/\[.*/, ""), value = fixed[name] ?? fixed[ofAll];
    const use = value !== undefined ? "fixed" : local.includes(name) || local.includes(ofAll) ? "local" : "shared";
    const input = element("input", { ariaLabel: `Value of ${name}`, value: value ?? "", hidden: use !== "fixed", required: use === "fixed" });
    const onchange = () => (input.hidden = !(input.required = select.value === "fixed"));
    const select = element("select", { ariaLabel: `Use of ${name}`, onchange }, ...["shared", "local", "fixed"].map((each) => new Option(each, each, false, each === use)));
    select.dataset.parameter = name;
    return element("span", {}, `${name} `, select, input);
  }));
}

function modelInForm() {
  const texts = Object.fromEntries(controls.map(({ name, value }) => [name, value]));
  const terms = [...$("terms").querySelectorAll(":checked")].map((box) => box.value);
  if (isSteady()) return { "steady-state": "yes", "steady-window": texts["steady-window"], terms: terms.includes("offset") ? "offset" : "" };
  const having = (use) => [...$("parameters").querySelectorAll("select")].filter((select) => select.value === use);
  const local = having("local").map((select) => select.dataset.parameter).join(",");
  const fixed = having("fixed").map((select) => `${select.dataset.parameter}=${select.nextSibling.value}`).join(",");
  return { ...texts, "steady-window": "", terms: terms.join(","), local, fixed };
}

$("model").onchange = ({ target }) => {
  $("other-model").hidden = $("fitted").hidden;
  if (["steady-state", "sites", "mechanism", "transport"].includes(target.name)) act(() => showParameters(modelInForm()), "Reading");
};
$("model").onsubmit = (event) => {
  event.preventDefault();
  act(() => api("fit", { series: formOf, model: modelInForm() }).finally(refresh), "Fitting");
};
