// Files in, the list of series, and solving.
let solving = false, listed = [];
const TABS = { curves: showCurves, answer: showAnswer, plate: showPlate, studies: showStudies };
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
    const count = await read(), isOpen = (await api("overview")).series.length > 0;
    const choice = isOpen ? await ask(count) : "replace";
    if (!choice) return;
    const series = await api("open", { join: choice === "join" });
    await showOverview();
    Object.assign(shown, { series, tab: listed[series].status === "not solved" ? "curves" : count > 1 ? "plate" : "answer" });
    document.querySelector("main").scrollTop = 0;
    await refresh();
  }, "Reading");
}

function ask(count) {
  $("new-count").textContent = count;
  $("joining").showModal();
  return new Promise((resolve) => {
    $("joining").onclick = ({ target }) => target.tagName === "BUTTON" && (resolve(target.value), $("joining").close());
    $("joining").onclose = () => resolve("");
  });
}

async function upload(named) {
  const drop = await api("begin");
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
  await api("solve", all ? {} : { series: shown.series });
  shown.tab = all ? "plate" : "answer";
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
$("solve").onclick = () => solve(false);
$("solve-all").onclick = () => solve(true);
$("undo").onclick = () => act(() => api("undo").then(refresh), "Reading");
$("cancel").onclick = () => act(() => api("cancel").then(refresh), "Cancelling");
$("download").onclick = () => act(async () => {
  const href = URL.createObjectURL(await (await request("/outputs.zip")).blob());
  element("a", { href, download: "sarfem-outputs.zip" }).click();
}, "Writing the outputs");
for (const tab in TABS) $(`show-${tab}`).onclick = () => act(() => ((shown.tab = tab), showTab()), "Reading");
Figures.narrow.addEventListener("change", () => act(showTab));
act(refresh);
