// A start by hand, as in the papers: an outline to bring the face into, or points on the face.
// The same cursor chooses a person by keyboard.
// Places are shares of the picture's width and height, before any mirroring.

const HELP = {
  person: "Click the face to follow. Or move the ring onto it with the arrow keys, and press Enter.",
  outline: "Face the camera. Drag the outline round your face, from cheek to cheek and forehead to chin. Arrow keys move it; + and − size it.",
  points: "Face the camera. Click the outer corners of your eyes, and two or more marks between them, such as the nostrils. Or use the arrow keys and Space; Backspace undoes.",
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEP = 0.01, GROWTH = 1.04;

export class Placing {
  mirrored = false;
  #mode = null;

  constructor(canvas, bar, post) {
    Object.assign(this, { canvas, bar, post });
    bar.querySelector("#placing-start").onclick = () => this.#finish();
    bar.querySelector("#placing-cancel").onclick = () => this.#end();
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.onkeydown = (event) => this.#key(event);
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  get active() {
    return this.#mode !== null;
  }

  begin(mode) {
    [this.#mode, this.opener] = [mode, document.activeElement];
    this.canvas.hidden = this.bar.hidden = false;
    const width = (0.3 * this.canvas.clientHeight) / this.canvas.clientWidth;
    Object.assign(this, { centre: [0.5, 0.5], size: [width, 0.37], points: [] });
    this.bar.querySelector("p").textContent = HELP[mode];
    this.canvas.focus();
    this.#draw();
  }

  async #finish() {
    const box = [...this.centre.map((middle, k) => middle - this.size[k] / 2), ...this.size];
    const requests = { outline: ["start", { box }], points: ["start", { points: this.points }], person: ["choose", { point: this.centre }] };
    if (await this.post(...requests[this.#mode])) this.#end();
  }

  #end() {
    this.#mode = null;
    this.canvas.hidden = this.bar.hidden = true;
    this.opener?.focus();
  }

  // Where a pointer's event lies on the picture.
  place({ clientX, clientY, target }) {
    const { left, top, width, height } = target.getBoundingClientRect();
    const x = (clientX - left) / width;
    return [this.mirrored ? 1 - x : x, (clientY - top) / height];
  }

  #press(event) {
    const from = (this.centre = this.place(event));
    if (this.#mode === "person") {
      this.#finish();
    } else if (this.#mode === "points") {
      this.points.push(from);
    } else {
      this.canvas.setPointerCapture(event.pointerId);
      this.canvas.onpointerup = () => (this.canvas.onpointermove = null);
      this.canvas.onpointermove = (move) => {
        const to = this.place(move), size = from.map((value, k) => Math.abs(to[k] - value));
        if (Math.min(...size) > 2 * STEP) [this.centre, this.size] = [from.map((value, k) => (to[k] + value) / 2), size];
        this.#draw();
      };
    }
    this.#draw();
  }

  #key(event) {
    const { key } = event, growth = { "+": GROWTH, "=": GROWTH, "-": 1 / GROWTH }[key];
    if (key in ARROWS) {
      const signs = [this.mirrored ? -1 : 1, 1];
      this.centre = this.centre.map((value, k) => Math.min(Math.max(value + STEP * signs[k] * ARROWS[key][k], 0), 1));
    } else if (growth) this.size = this.size.map((side) => side * growth);
    else if (key === " " && this.#mode === "points") this.points.push(this.centre);
    else if (key === "Backspace") this.points.pop();
    else if (key === "Enter") this.#finish();
    else if (key === "Escape") this.#end();
    else return;
    event.preventDefault();
    this.#draw();
  }

  #draw() {
    if (!this.active) return;
    const width = (this.canvas.width = this.canvas.clientWidth), height = (this.canvas.height = this.canvas.clientHeight);
    const pen = this.canvas.getContext("2d");
    const ring = ([x, y], across, down) => {
      pen.moveTo(x * width + across, y * height);
      pen.ellipse(x * width, y * height, across, down, 0, 0, 2 * Math.PI);
    };
    if (this.#mode === "outline") ring(this.centre, (this.size[0] * width) / 2, (this.size[1] * height) / 2);
    else for (const [point, radius] of [[this.centre, 9], ...this.points.map((each) => [each, 3])]) ring(point, radius, radius);
    for (const [strokeStyle, lineWidth] of [["#000a", 5], ["#ffd84d", 2]]) Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  }
}
