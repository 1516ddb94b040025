// Several series at once: their table, the ranking, comparisons and joint fits. The server has escaped its HTML.
async function showPlate() {
  $("plate").innerHTML = await api("plate");
  Sorting.prepare();
}

async function showStudies() {
  const { ranking, samples, runs, compared, comparison } = await api("study");
  $("ranking").innerHTML = ranking;
  $("comparison").innerHTML = comparison;
  Sorting.prepare();
  ["first", "second"].forEach((id, place) => {
    const chosen = [$(id).value, compared[place], samples[place]].find((name) => samples.includes(name));
    $(id).replaceChildren(...samples.map((name) => new Option(name, name, false, name === chosen)));
  });
  $("compare").disabled = samples.length < 2;
  keepRows("runs", listed.map(({ name }) => name), () => runs.map(runRow));
  runs.forEach(({ given, group }, index) => {
    const input = $("runs").rows[index].cells[1].firstChild;
    show(input, given);
    input.placeholder = group;
  });
}

function runRow({ series, is_single }) {
  const { name } = listed[series], group = element("input", { ariaLabel: `Group of ${name}` });
  whenEdited(group, (text) => act(() => api("group", { series, name: text }).finally(refresh), "Reading"));
  return row(element("label", {}, element("input", { type: "checkbox", value: series, disabled: !is_single }), name), group);
}

$("compare").onclick = () => act(() => api("compare", { first: $("first").value, second: $("second").value }).then(showStudies), "Comparing");
$("together").onclick = () => act(async () => {
  const series = [...$("runs").querySelectorAll(":checked")].map((box) => Number(box.value));
  Object.assign(shown, { series: await api("together", { series, join: $("are-one").checked }), tab: "answer" });
  $("are-one").checked = false;
  await refresh();
}, "Solving");
$("plate").onclick = $("ranking").onclick = ({ target: { dataset: { series } } }) =>
  series && act(() => (Object.assign(shown, { series: Number(series), tab: "answer" }), refresh()), "Reading");
