// Talking to the server, and small helpers.
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const shown = { series: 0, tab: "curves", ...JSON.parse(sessionStorage.getItem("shown")) };
// Which state of the server's work this tab shows. The server refuses requests about an earlier one.
let version = null;

async function request(path, options, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams({ ...query, token, ...(version === null ? {} : { version }) })}`, options).catch(() => {
    throw new Error("The server does not answer. Start `sarfem page` again, and open the address that it prints.");
  });
  if (response.ok) return response;
  if (response.status === 409) await refresh();
  throw new Error(response.status === 403 ? await response.text() : (await response.json()).error);
}

const api = async (name, keywords = {}) => (await request(`/api/${name}`, { method: "POST", body: JSON.stringify(keywords) })).json();

function complain(message) {
  $("error").textContent = message;
  $("error").hidden = !message;
}

// Actions run one after another, so that a click on Solve follows the edit that it ended.
let pending = Promise.resolve();
function act(action, doing = "") {
  pending = pending.then(async () => {
    if (doing) complain(""), ($("progress").textContent = doing);
    await action().catch((error) => complain(error.message));
    if (doing && $("progress").textContent === doing) $("progress").textContent = "";
  });
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const list = (id, texts) => $(id).replaceChildren(...texts.map((text) => element("li", {}, text)));

// Shows a dialog, and gives the value of the button that was pressed.
function answerTo(id) {
  $(id).showModal();
  return new Promise((resolve) => {
    $(id).onclick = ({ target }) => target.tagName === "BUTTON" && (resolve(target.value), $(id).close());
    $(id).onclose = () => $(id).open || resolve("");
  });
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

// Rows are kept while their keys stay the same, so that the focus and a half-typed value stay too.
function keepRows(id, keys, made) {
  const key = JSON.stringify(keys);
  if ($(id).dataset.key !== key) $(id).replaceChildren(...made());
  $(id).dataset.key = key;
}

const row = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));

function drawInto(id, panel, width, height, view) {
  $(id).replaceChildren();
  return Figures.draw($(id), panel, Figures.fitting(width), height, view);
}

// Follows the pointer from the event `down` until it is let go, in the frame's values.
function drag(frame, down, move, done) {
  down.preventDefault();
  const stop = new AbortController(), options = { signal: stop.signal };
  addEventListener("pointermove", (event) => move(frame.at(event)), options);
  addEventListener("pointerup", (event) => {
    stop.abort();
    document.activeElement.blur(); // sends a half-typed field; any sooner, its answer would redraw the frame under the pointer
    done(frame.at(event), Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 3);
  }, options);
}
