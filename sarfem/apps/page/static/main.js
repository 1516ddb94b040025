// Files in, the list of series, and solving.
let solving = false, listed = [];
const TABS = { curves: showCurves, answer: showAnswer, chosen: showFit, plate: showPlate, studies: showStudies };
const isOfAll = () => ["plate", "studies"].includes(shown.tab);

async function showOverview() {
  const overview = await api("overview"), { series, progress } = overview, focused = document.activeElement.id;
  version = overview.version;
  if (series.length < 2 && isOfAll()) shown.tab = "curves";
  if (shown.series >= series.length) shown.series = 0;
  $("welcome").hidden = !($("work").hidden = !series.length);
  $("series").replaceChildren(...series.map(({ name, status }, index) => {
    const onclick = () => act(() => (Object.assign(shown, { series: index }, isOfAll() && { tab: "answer" }), refresh()), "Reading");
    const button = element("button", { id: `series-${index}`, onclick }, name, element("small", {}, status));
    button.setAttribute("aria-current", index === shown.series);
    return button;
  }));
  if (focused.startsWith("series-")) $(focused)?.focus();
  $("solve").disabled = $("solve-all").disabled = !series.length || Boolean(progress);
  $("solve-all").hidden = $("show-studies").hidden = $("show-plate").hidden = series.length < 2;
  $("download").disabled = !overview.has_results;
  $("undo").disabled = !overview.can_undo;
  $("cancel").hidden = !progress;
  if (progress || solving) $("progress").textContent = progress ?? "";
  if (progress && !solving) watch();
  listed = series;
  return progress;
}

function watch() {
  solving = true;
  setTimeout(() => act(async () => {
    const seen = () => JSON.stringify([version, isOfAll() ? listed : listed[shown.series]]);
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
  $("remove").hidden = isOfAll();
  await TABS[shown.tab]();
  for (const tab in TABS) {
    $(tab).hidden = tab !== shown.tab;
    $(`show-${tab}`).setAttribute("aria-current", tab === shown.tab);
  }
}

const refresh = () => showOverview().then(showTab);

// Files are read first. Only then does the user say what becomes of the work that is open.
function open(read) {
  act(async () => {
    const drop = await api("begin"), count = await read(drop), isOpen = (await api("overview")).series.length > 0;
    if (!count) return api("sheet", { drop, series: shown.series }).then(() => ((shown.tab = "curves"), refresh()));
    $("new-count").textContent = count;
    const choice = isOpen ? await answerTo("joining") : "replace";
    if (!choice) return;
    const series = await api("open", { drop, join: choice === "join" });
    await showOverview();
    const tab = { "not solved": "curves", fitted: "chosen" }[listed[series].status];
    Object.assign(shown, { series, tab: tab ?? (count > 1 ? "plate" : "answer") });
    document.querySelector("main").scrollTop = 0;
    await refresh();
  }, "Reading");
}

async function upload(drop, named) {
  for (const [name, body] of named) await request(`/uploads/${drop}`, { method: "PUT", body }, { name });
  return api("read", { drop });
}

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))]];
  const reader = entry.createReader(), entries = [], next = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  for (let more = await next(); more.length; more = await next()) entries.push(...more);
  return (await Promise.all(entries.map(filesIn))).flat();
}

// The series is looked up when the action's turn has come, which is after that of a click on the list.
const solve = (all) => act(async () => {
  const refused = listed.findIndex(({ refusal }, index) => refusal && (all || index === shown.series));
  if (refused >= 0) {
    Object.assign(shown, { series: refused, tab: "curves" });
    await refresh();
    throw new Error(`Nothing was solved. ${listed[refused].refusal}`);
  }
  await api("solve", all ? {} : { series: shown.series });
  shown.tab = all ? "plate" : "answer";
  await refresh();
}, "Solving");

for (const id of ["files", "folder"]) {
  $(`choose-${id}`).onclick = () => $(id).click();
  $(id).onchange = () => {
    const named = [...$(id).files].map((file) => [file.webkitRelativePath || file.name, file]);
    $(id).value = "";
    if (named.length) open((drop) => upload(drop, named));
  };
}
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (entries.length) open(async (drop) => upload(drop, (await Promise.all(entries.map(filesIn))).flat()));
});
$("demo").onclick = () => open((drop) => api("demo", { drop }));
$("solve").onclick = () => solve(false);
$("solve-all").onclick = () => solve(true);
$("remove").onclick = () => act(() => api("remove", { series: shown.series }).then(refresh), "Reading");
$("undo").onclick = () => act(() => api("undo").then(refresh), "Reading");
$("cancel").onclick = () => act(() => api("cancel").then(refresh), "Cancelling");
$("download").onclick = () => act(async () => {
  const href = URL.createObjectURL(await (await request("/outputs.zip")).blob());
  element("a", { href, download: "sarfem-outputs.zip" }).click();
}, "Writing the outputs");
for (const tab in TABS) $(`show-${tab}`).onclick = () => act(() => ((shown.tab = tab), showTab()), "Reading");
Figures.narrow.addEventListener("change", () => act(showTab));
act(refresh);
