const GONE = "The demo has stopped.";
const SHAKES_FOR_S = 30;
const $ = (selector, within = document) => within.querySelector(selector);
const copy = (template) => $(`#${template}`).content.firstElementChild.cloneNode(true);

function label(button, text, action) {
  button.textContent = text;
  button.dataset.action = action;
}

function outputItem(output) {
  const item = copy("output");
  item.dataset.name = output.name;
  item.classList.toggle("moved", output.moved);
  item.classList.toggle("faulty", Boolean(output.fault));
  $("small", item).textContent = output.kind;
  $("strong", item).textContent = output.state;
  $("span", item).textContent = output.name;
  $("em", item).textContent = output.fault;
  return item;
}

// Floors are kept and updated, so that their buttons keep the keyboard's focus.
function showBoard(board) {
  const id = `board-${board.id}`;
  const floor = document.getElementById(id) ?? $("#building").appendChild(copy("floor"));
  const down = board.condition === "down";
  floor.id = id;
  floor.dataset.condition = board.condition;
  $("h2", floor).textContent = `Floor ${board.floor_label}: ${board.place}`;
  $(".condition", floor).textContent = `${board.id}: ${board.condition}`;
  $("ul", floor).replaceChildren(...board.outputs.map(outputItem));
  $("a", floor).href = board.url;
  $(".responders", floor).href = `${board.url}/responder`;
  const power = down ? ["Switch it on", "start"] : ["Kill this board", "kill"];
  label($(".power", floor), power[0], `boards/${board.id}/${power[1]}`);
  for (const name of ["press", "hold"]) {
    $(`.${name}`, floor).dataset.action = `boards/${board.id}/${name}`;
    $(`.${name}`, floor).disabled = down;
  }
}

function momentItem(moment) {
  const item = copy("moment");
  item.classList.toggle("cause", !moment.board);
  $("time", item).textContent = new Date(moment.at * 1000).toLocaleTimeString("en-GB");
  $("b", item).textContent = moment.board;
  $("span span", item).textContent = moment.text;
  $("i", item).textContent = moment.delay_ms === null ? "" : `${moment.delay_ms.toFixed(1)} ms`;
  return item;
}

// The demo runs on this computer, so the browser's clock is the boards' too.
function showCountdown(shaking) {
  const left = shaking ? Math.ceil(shaking.s_wave_at - Date.now() / 1000) : -Infinity;
  const running = left > -SHAKES_FOR_S;
  const level = shaking?.class?.replace("-", " lower").replace("+", " upper");
  let title = left > 0 ? `Shaking in ${left} s` : "Shaking now";
  let detail = level ? `Expected intensity ${level} (${shaking.scale.toUpperCase()})` : "";
  if (!running) [title, detail] = ["No countdown", "Send an early warning to start one."];
  $("#countdown").classList.toggle("running", running);
  $("#countdown strong").textContent = title;
  $("#countdown span").textContent = detail;
}

function show(state) {
  $("#name").textContent = state.name;
  if (!$("#scenarios").children.length) {
    $("#token").textContent = state.token;
    $("#centre").hidden = !state.centre;
    $("#centre a").href = state.centre?.url;
    $("#password").textContent = state.centre?.password;
    for (const name of state.scenarios) {
      label($("#scenarios").appendChild(document.createElement("button")), name, `send/${name}`);
    }
  }
  if (state.network_up) label($("#network"), "Cut the network", "network/cut");
  else label($("#network"), "Restore the network", "network/restore");
  if (state.jammed) label($("#valve"), "Free the gas valve", "valve/free");
  else label($("#valve"), "Jam the gas valve", "valve/jam");
  state.boards.forEach(showBoard);
  $("#timeline").replaceChildren(...state.timeline.reverse().map(momentItem));
}

document.addEventListener("click", async ({ target }) => {
  if (!target.dataset.action) return;
  const response = await fetch(target.dataset.action, { method: "POST" }).catch(() => null);
  $("#problem").textContent = response ? await response.text() : GONE;
});

let shown;
for (;;) {
  const state = await fetch("state").then((response) => response.text(), () => null);
  if (state === null) $("#problem").textContent = GONE;
  else if (state !== shown) show(JSON.parse(state));
  showCountdown(state && JSON.parse(state).shaking);
  shown = state;
  await new Promise((resume) => setTimeout(resume, 200));
}
