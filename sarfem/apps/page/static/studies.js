// Several series at once: their table, the ranking, comparisons and joint fits. The server has escaped its HTML.
async function showPlate() {
  $("plate").innerHTML = await api("plate");
  Sorting.prepare();
}

let compared; // the ranking under which a comparison was made; it holds until the results change

async function showStudies() {
  const { ranking, samples, runs } = await api("study");
  $("ranking").innerHTML = ranking;
  Sorting.prepare();
  if (ranking !== compared) $("comparison").replaceChildren();
  compared = ranking;
  ["first", "second"].forEach((id, place) => {
    const chosen = samples.includes($(id).value) ? $(id).value : samples[place];
    $(id).replaceChildren(...samples.map((name) => new Option(name, name, false, name === chosen)));
  });
  $("compare").disabled = samples.length < 2;
  const ticked = new Set([...$("runs").querySelectorAll(":checked")].map((box) => box.parentNode.textContent));
  $("runs").replaceChildren(...runs.map((value) => {
    const { name } = listed[value];
    return element("label", {}, element("input", { type: "checkbox", value, checked: ticked.has(name) }), name);
  }));
}

$("compare").onclick = () => act(async () => {
  $("comparison").innerHTML = await api("compare", { first: $("first").value, second: $("second").value });
}, "Comparing");
$("together").onclick = () => act(async () => {
  const series = [...$("runs").querySelectorAll(":checked")].map((box) => Number(box.value));
  Object.assign(shown, { series: await api("together", { series }), tab: "answer" });
  await refresh();
}, "Solving");
$("plate").onclick = ({ target: { dataset: { series } } }) => series && act(() => (Object.assign(shown, { series: Number(series), tab: "answer" }), refresh()), "Reading");
