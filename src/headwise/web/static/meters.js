// Bars for the main blend shapes, under each part's gain. Left and right are the person's own.

const pair = (name) => [`${name}Left`, `${name}Right`];
const PARTS = {
  eye: { Blink: pair("eyeBlink"), Wide: pair("eyeWide"), "Look out": pair("eyeLookOut"), "Look down": pair("eyeLookDown") },
  brow: { "Inner up": ["browInnerUp"], "Outer up": pair("browOuterUp"), Down: pair("browDown") },
  mouth: { Open: ["jawOpen"], Smile: pair("mouthSmile"), Frown: pair("mouthFrown"), Pucker: ["mouthPucker"] },
};

export class Meters {
  #meters = new Map();

  constructor(container) {
    for (const [part, rows] of Object.entries(PARTS)) {
      for (const [label, names] of Object.entries(rows)) {
        const row = Object.assign(document.createElement("div"), { className: "meters" });
        row.append(Object.assign(document.createElement("span"), { textContent: label }));
        for (const name of names) {
          const meter = Object.assign(document.createElement("div"), { role: "meter", title: name, ariaValueNow: 0 });
          this.#meters.set(name, row.appendChild(meter));
        }
        container.querySelector(`[data-part=${part}]`).append(row);
      }
    }
  }

  // With no weights, the bars are empty.
  draw(names, weights) {
    for (const [name, meter] of this.#meters) {
      meter.ariaValueNow = Math.round(100 * (weights[names.indexOf(name)] ?? 0));
      meter.style.backgroundSize = `${meter.ariaValueNow}%`;
    }
  }
}
