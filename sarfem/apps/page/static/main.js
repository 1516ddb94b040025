// Files in, the list of series, and solving.
let solving = false, listed = [];
const TABS = { curves: showCurves, answer: showAnswer, plate: async () => ($("plate").innerHTML = await api("plate")) };

async function showOverview() {
  const overview = await api("overview"), { series, progress } = overview, focused = document.activeElement.id;
  dataset = overview.dataset;
  if (series.length < 2 && shown.tab === "plate") shown.tab = "curves";
  if (shown.series >= series.length) shown.series = 0;
  $("welcome").hidden = !($("work").hidden = !series.length);
  $("series").replaceChildren(...series.map(({ name, status }, index) => {
    const onclick = () => act(() => ((shown.series = index), refresh()), "Reading");
    return element("button", { id: `series-${index}`, ariaCurrent: String(index === shown.series), onclick }, name, element("small", {}, status));
  }));
  if (focused.startsWith("series-")) $(focused)?.focus();
  $("solve").disabled = $("solve-all").disabled = !series.length || Boolean(progress);
  $("solve-all").hidden = $("share").hidden = $("show-plate").hidden = series.length < 2;
  $("download").disabled = series.every(({ status }) => status === "not solved");
  $("cancel").hidden = !progress;
  if (progress || solving) $("progress").textContent = progress ?? "";
  if (progress && !solving) watch();
  listed = series;
  return progress;
}

function watch() {
  solving = true;
  setTimeout(() => act(async () => {
    const seen = () => JSON.stringify(shown.tab === "plate" ? listed : listed[shown.series]);
    const before = seen(), progress = await showOverview();
    solving = false;
    if (progress) watch();
    if (!progress || seen() !== before) await showTab();
  }), 250);
}

async function showTab() {
  if (sessionStorage.getItem("shown") !== JSON.stringify(shown)) document.querySelector("main").scrollTop = 0;
  sessionStorage.setItem("shown", JSON.stringify(shown));
  if (!listed.length) return;
  await TABS[shown.tab]();
  for (const tab in TABS) {
    $(tab).hidden = tab !== shown.tab;
    $(`show-${tab}`).ariaCurrent = String(tab === shown.tab);
  }
}

const refresh = () => showOverview().then(showTab);

function open(load) {
  act(async () => {
    // New files replace whatever the server holds, also what another tab has opened.
    const mine = dataset;
    dataset = null;
    try {
      const { has_results } = await api("overview");
      if (has_results && !confirm("New files replace the results that are open. Any that you have not downloaded will be lost. Go on?")) return void (dataset = mine);
      await load();
    } catch (error) {
      dataset = mine;
      throw error;
    }
    document.querySelector("main").scrollTop = 0;
    await showOverview();
    Object.assign(shown, { series: 0, tab: listed[0].status === "not solved" ? "curves" : listed.length > 1 ? "plate" : "answer" });
    await refresh();
  }, "Reading");
}

async function upload(named) {
  const drop = await api("begin");
  for (const [name, body] of named) await request(`/uploads/${drop}`, { method: "PUT", body }, { name });
  await api("open", { drop });
}

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))]];
  const reader = entry.createReader(), entries = [], next = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  for (let more = await next(); more.length; more = await next()) entries.push(...more);
  return (await Promise.all(entries.map(filesIn))).flat();
}

const solve = (keywords) => act(async () => {
  await api("solve", keywords);
  shown.tab = "series" in keywords ? "answer" : "plate";
  await refresh();
}, "Solving");

for (const id of ["files", "folder"]) {
  $(`choose-${id}`).onclick = () => $(id).click();
  $(id).onchange = () => {
    const named = [...$(id).files].map((file) => [file.webkitRelativePath || file.name, file]);
    $(id).value = "";
    if (named.length) open(() => upload(named));
  };
}
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (entries.length) open(async () => upload((await Promise.all(entries.map(filesIn))).flat()));
});
$("demo").onclick = () => open(() => api("demo"));
$("solve").onclick = () => solve({ series: shown.series });
$("solve-all").onclick = () => solve({});
$("cancel").onclick = () => act(() => api("cancel").then(refresh), "Cancelling");
$("download").onclick = () => act(async () => {
  const href = URL.createObjectURL(await (await request("/outputs.zip")).blob());
  element("a", { href, download: "sarfem-outputs.zip" }).click();
}, "Writing the outputs");
$("plate").onclick = ({ target: { dataset: { series } } }) => series && act(() => (Object.assign(shown, { series: Number(series), tab: "answer" }), refresh()), "Reading");
for (const tab in TABS) $(`show-${tab}`).onclick = () => act(() => ((shown.tab = tab), showTab()), "Reading");
act(refresh);
