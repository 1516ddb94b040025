// The table of curves, and the columns of a plain table.
const USES = { fit: "fit", out: "leave out", blank: "blank", reference: "reference" };

function showTable({ curves, asked, refusals }) {
  keepRows("uses", [drawn.series, curves.map(({ number, label }) => [number, label])], () => curves.map(curveRow));
  curves.forEach(({ number, concentration, typed, use, colour, reason }, index) => {
    const [swatch, why, objection, dose, select] = $("uses").rows[index].querySelectorAll("span, small, input, select");
    swatch.style.color = Figures.paint(colour);
    why.textContent = reason && ` (${reason})`;
    objection.textContent = refusals[number] ?? "";
    show(dose, typed);
    dose.placeholder = dose.title = concentration || "like 4 nM";
    dose.ariaInvalid = number in refusals;
    dose.classList.toggle("stated", Boolean(concentration));
    dose.classList.toggle("asked", number in refusals || (use === "fit" && !typed && !concentration && asked.includes("concentrations")));
    select.value = use;
  });
}

function curveRow({ number: curve, label }) {
  const select = element("select", { ariaLabel: `Use of ${label}` }, ...Object.entries(USES).map(([value, text]) => new Option(text, value)));
  const dose = element("input", { ariaLabel: `Concentration of ${label}` });
  select.onchange = () => change("use", { curve, use: select.value });
  whenEdited(dose, (text) => change("dose", { curve, text }));
  // An input would turn the lines of a spreadsheet's column into spaces.
  dose.onpaste = (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (/[\n\t;,]/.test(text)) event.preventDefault(), (dose.value = dose.dataset.sent), paste({ series: drawn.series, curve, text });
  };
  const name = [element("span", { ariaHidden: "true" }, "■ "), `${curve}. ${label}`, element("small"), element("small", { className: "objection" })];
  return row(name, dose, select);
}

const paste = (entry) => act(async () => {
  const placed = await api("preview", entry);
  $("pasted").replaceChildren(...placed.map(([label, use, value]) => row(label, USES[use], value || "unchanged")));
  if (!placed.length || (await answerTo("pasting"))) await api("dose", entry).finally(refresh);
}, "Reading");

function showColumns({ table, asked, curves }) {
  $("table").hidden = !table;
  if (!table) return;
  if (asked.includes("columns") || !curves.length) $("table").open = true;
  $("table-name").textContent = table.name;
  const roles = [...table.roles];
  $("roles").replaceChildren(...table.rows[0].map((_, column) => {
    const options = ["", ...table.choices].map((role) => new Option(role || "?", role, false, role === roles[column]));
    const onchange = ({ target }) => (roles[column] = target.value);
    return element("th", {}, element("select", { ariaLabel: `Column ${column + 1}`, onchange }, ...options));
  }));
  $("cells").replaceChildren(...table.rows.map((cells) => row(...cells)));
  $("take-columns").onclick = () => {
    const numbers = (role) => roles.flatMap((own, column) => (own === role ? [column + 1] : [])).join("+");
    change("set", { fields: { columns: table.choices.filter(numbers).map((role) => `${role}=${numbers(role)}`).join(",") } });
  };
}
