// Wires the page to the server. Whatever the server says is shown as text, never as markup.

import { HeadView } from "./head.js";
import { Meters } from "./meters.js";
import { Placing } from "./placing.js";
import { AXES, Plots } from "./plots.js";

const $ = (selector) => document.querySelector(selector);
const STATES = { tracking: "Tracking", following: "Following", lost: "No face" };
const PHASES = { starting: "Starting", "no camera": "No camera", failed: "No picture", ended: "Ended" };
const NO_FACE_MS = 1500;
const UNSET = { fov_deg: 0, exposure_ms: 0, gain: -1 }; // what an empty field stands for

const plots = new Plots($("#plots"));
const head = new HeadView($("#head"));
const meters = new Meters($("#face"));
const placing = new Placing($("#marks"), $("#placing"), post);
let state = null, row = null, weights = [], faceSeenAt = performance.now(), connected = true, adviceAction = null;

async function post(command, body = {}) {
  try {
    const answer = await (await fetch(command, { method: "POST", body: JSON.stringify(body) })).json();
    if (answer.error) notify(answer.error);
    showState(answer.error ? state : answer, true);
    return !answer.error;
  } catch {
    notify("headwise does not answer. Is it still running?");
    return false;
  }
}

function notify(text) {
  $("#notice span").textContent = text;
  $("#notice").hidden = !text;
}

function fill(select, pairs) {
  if (select.dataset.pairs === JSON.stringify(pairs)) return;
  select.dataset.pairs = JSON.stringify(pairs);
  select.replaceChildren(...pairs.map(([value, label]) => new Option(label, value)));
}

function showCamera(camera, mode) {
  $("#capture").hidden = !camera;
  if (!camera) return;
  const names = new Set(["", ...camera.modes, mode]);
  fill($("[name=mode]"), [...names].map((name) => [name, name.replace("x", "×").replace(/p(\d+)/, ", $1 fps") || "Automatic"]));
  $("#delivers").textContent = camera.delivers && `It gives ${camera.delivers}.`;
  if ($("#camera-trouble").textContent !== camera.trouble) $("#camera-trouble").textContent = camera.trouble;
}

function showGain(part) {
  part.querySelector("output").textContent = `×${(+part.querySelector("input").value).toFixed(1)}`;
}

function showState(next, answered = false) {
  if (next.notice !== state?.notice) notify(next.notice);
  const { settings } = (state = next);
  fill($("#feed"), state.feeds);
  fill($("[name=method]"), state.methods.map((name) => [name, name]));
  showCamera(state.camera, settings.mode);
  $("[name=fov_deg]").disabled = state.calibrated;
  for (const [name, value] of Object.entries(settings)) {
    const control = $(`[name=${name}]`);
    if (!control || (control === document.activeElement && !answered)) continue;
    if (control.type === "checkbox") control.checked = value;
    else control.value = value === UNSET[name] ? "" : value;
  }
  if (answered || document.activeElement !== $("#feed")) $("#feed").value = state.feed ?? "";
  for (const box of $("#invert").querySelectorAll("input")) box.checked = settings.invert.includes(box.value);
  document.body.classList.toggle("mirror", settings.mirror);
  placing.mirrored = settings.mirror;
  const running = state.phase === "running";
  $("#record").textContent = state.recording ? "Stop recording" : "Record CSV";
  $("#record").setAttribute("aria-pressed", Boolean(state.recording));
  for (const id of ["#record", "#recentre", "#choose", "#place-outline", "#place-points"]) {
    $(id).disabled = !running && state.phase !== "starting";
  }
  const readsFace = settings.expression || settings.openseeface;
  $("#rest").disabled = !(running && readsFace);
  $("#face").classList.toggle("off", !readsFace);
  document.querySelectorAll("[data-part]").forEach(showGain);
  $("#automatic").disabled = !state.by_hand;
  $("#fps").textContent = running && state.fps ? `${state.fps.toFixed(0)} fps` : "–";
  $("#cpu").textContent = running && state.fps ? `${state.cpu_pct.toFixed(1)}% of a core` : "–";
  head.learn(settings.textured ? state.textured : 0);
  showStatus();
}

function advice() {
  const demo = ["Play the demo clip", () => post("source", { key: "demo" })];
  if (!connected) return ["headwise has stopped", "Run headwise live again, and open the address that it prints."];
  if (state.phase === "no camera") return ["No camera", "Plug one in, and it starts by itself. Or try headwise without one.", ...demo];
  if (state.phase === "failed") return ["No picture", state.trouble, ...demo];
  if (state.phase === "ended") return ["The video has ended", "", "Play it again", () => post("source", { key: state.feed })];
  if (state.phase === "starting") return ["Starting", "The first run of a method compiles it, which takes up to a minute."];
  if (performance.now() > faceSeenAt + NO_FACE_MS && !placing.active) {
    return ["No face found", "Face the camera with your whole head in view, and with some light on it."];
  }
  return null;
}

function showStatus() {
  const running = connected && state.phase === "running" && row;
  const text = running ? STATES[row[1]] : connected ? PHASES[state.phase] ?? "Starting" : "Stopped";
  if ($("#status").textContent !== text) $("#status").textContent = text;
  $("#status").dataset.state = running ? row[1] : "lost";
  $("#confidence").textContent = running ? `${Math.round(100 * row[2])}%` : "–";

  const [title, help, label, action] = advice() ?? [];
  $("#advice").hidden = !title;
  $("#advice").classList.toggle("whole", !running);
  for (const [tag, words] of [["h2", title], ["p", help], ["button", label]]) {
    const element = $(`#advice ${tag}`);
    element.hidden = !words;
    if (words && element.textContent !== words) element.textContent = words;
  }
  adviceAction = action;
}

async function showPicture(jpeg, socket) {
  const picture = await createImageBitmap(jpeg);
  // The next one is asked for only when this one is drawn, which a hidden tab never does.
  requestAnimationFrame(() => {
    const video = $("#video");
    if (video.width !== picture.width || video.height !== picture.height) {
      [video.width, video.height] = [picture.width, picture.height];
    }
    video.getContext("2d").drawImage(picture, 0, 0);
    picture.close();
    plots.draw();
    meters.draw(state.shapes, weights);
    head.express(weights);
    head.draw();
    socket.send("next");
  });
}

function connect() {
  const socket = new WebSocket(new URL("stream", location.href.replace(/^http/, "ws")));
  socket.onopen = () => { connected = true; socket.send("next"); };
  socket.onclose = () => { connected = false; if (state) showStatus(); setTimeout(connect, 2000); };
  socket.onmessage = ({ data }) => {
    if (data instanceof Blob) return showPicture(data, socket);
    const news = JSON.parse(data);
    weights = news.face?.map((percent) => percent / 100) ?? [];
    for (row of news.rows) {
      plots.add(row[0], row.slice(3, 9));
      head.move(row.slice(3, 6), row.slice(9));
      if (row[1] !== "lost") faceSeenAt = performance.now();
    }
    return news.state ? showState(news.state) : showStatus();
  };
}

for (const axis of AXES) {
  const label = document.createElement("label");
  label.append(Object.assign(document.createElement("input"), { type: "checkbox", value: axis.key }), ` ${axis.key}`);
  $("#invert").append(label);
}
$("#invert").onchange = () => post("settings", { invert: [...$("#invert").querySelectorAll(":checked")].map((box) => box.value) });
for (const control of document.querySelectorAll("main [name]")) {
  const number = () => (control.value === "" ? UNSET[control.name] : +control.value);
  const read = { checkbox: () => control.checked, range: number, number };
  if ("number" in control.dataset) read[control.type] = number;
  control.onchange = () => post("settings", { [control.name]: read[control.type]?.() ?? control.value });
}
$("#feed").onchange = ({ target }) => post("source", { key: target.value });
$("#feed").onfocus = () => post("rescan");
$("#recentre").onclick = () => post("recentre");
$("#rest").onclick = () => post("rest");
$("#face").oninput = ({ target }) => target.type === "range" && showGain(target.closest("[data-part]"));
$("#record").onclick = () => post("record", { on: !state.recording });
$("#video").onclick = (event) => post("choose", { point: placing.place(event) });
$("#choose").onclick = () => placing.begin("person");
$("#place-outline").onclick = () => placing.begin("outline");
$("#place-points").onclick = () => placing.begin("points");
$("#automatic").onclick = () => post("start");
$("#advice button").onclick = () => adviceAction?.();
$("#notice button").onclick = () => notify("");
addEventListener("keydown", (event) => {
  const typing = event.target.matches("select, [type=text], [type=number]");
  if (event.key.toLowerCase() === "r" && !(typing || event.ctrlKey || event.metaKey || event.altKey)) post("recentre");
});
connect();
