// The person's head in WebGL, as a camera straight in front of its neutral pose would see it.
// Axes are the tracker's: x right, y down, z away, in millimetres.

import { Morph } from "./morph.js";

const VERTEX = `
  attribute vec3 vertices, normals; attribute vec2 uv; attribute vec4 colours;
  uniform vec4 turn; uniform vec3 shift; uniform vec2 focal;
  varying vec2 texel; varying vec3 normal; varying vec4 colour;
  const vec3 NECK = vec3(0, 60, 85);
  vec3 turned(vec3 v) { return v + 2. * cross(turn.xyz, cross(turn.xyz, v) + turn.w * v); }
  void main() {
    vec3 p = turned(vertices - NECK) + shift + vec3(0, 65, 850);
    gl_Position = vec4(focal * vec2(p.x, -p.y), 1.1 * p.z - 200., p.z);
    texel = uv; normal = turned(normals); colour = colours;
  }`;
const FRAGMENT = `
  precision mediump float;
  uniform sampler2D skin; uniform float textured;
  varying vec2 texel; varying vec3 normal; varying vec4 colour;
  void main() {
    float light = max(dot(normalize(normal), vec3(-.36, -.48, -.8)), 0.);
    vec3 plain = vec3(.62, .72, .76) * (.35 + .8 * light);
    vec3 surface = mix(plain, texture2D(skin, texel).rgb * (.85 + .2 * light), textured);
    gl_FragColor = vec4(mix(surface, colour.rgb, colour.a), 1);
  }`;
const FIRST_PAUSE_MS = 1500, LONGEST_PAUSE_MS = 30000; // between textures, each of which costs CPU

export class HeadView {
  #turn = [0, 0, 0, 1];
  #shift = [0, 0, 0];
  #morph = null;
  #weights = [];
  #count = 0;
  #textured = false;
  #looks = -1;
  #dueAt = 0;
  #pause = FIRST_PAUSE_MS;

  constructor(canvas) {
    const gl = (this.gl = canvas.getContext("webgl"));
    if (!gl) return void canvas.replaceWith("This browser has no WebGL to draw the head with.");
    this.program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB, 1, 1, 0, gl.RGB, gl.UNSIGNED_BYTE, new Uint8Array(3));
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    this.buffers = {};
    for (const [name, size] of Object.entries({ vertices: 3, normals: 3, uv: 2, colours: 4 })) {
      const place = gl.getAttribLocation(this.program, name);
      gl.bindBuffer(gl.ARRAY_BUFFER, (this.buffers[name] = gl.createBuffer()));
      gl.vertexAttribPointer(place, size, gl.FLOAT, false, 0, 0);
      gl.enableVertexAttribArray(place);
    }
  }

  // The shift is opentrack's, in centimetres; half is shown, to keep the head in view. With no pose, the head stays.
  move([x, y, z], turn) {
    if (turn.length) [this.#shift, this.#turn] = [[5 * x, -5 * y, 5 * z], turn];
  }

  express(weights) {
    if (String(weights) === String(this.#weights)) return;
    this.#weights = weights;
    if (this.#morph) this.#upload(this.#morph.blended(weights));
  }

  // `looks` counts the sides of the person that the server has seen; 0 asks for the plain head.
  async learn(looks) {
    const switched = !looks !== !this.#looks || this.#looks < 0;
    if (!this.gl || looks === this.#looks || (!switched && performance.now() < this.#dueAt)) return;
    this.#pause = switched ? FIRST_PAUSE_MS : Math.min(2 * this.#pause, LONGEST_PAUSE_MS);
    [this.#looks, this.#dueAt] = [looks, performance.now() + this.#pause];
    try {
      // The texture comes first, because the mesh takes the eyes' colour from it.
      const skin = looks ? await createImageBitmap(await (await fetch("texture")).blob()) : null;
      this.#load(await (await fetch("head")).json(), skin);
    } catch {
      this.#looks = -1;
    }
  }

  #upload(attributes) {
    const { gl } = this;
    for (const [name, values] of Object.entries(attributes)) {
      gl.bindBuffer(gl.ARRAY_BUFFER, this.buffers[name]);
      gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(values), gl.DYNAMIC_DRAW);
    }
  }

  #load(mesh, skin) {
    const { gl } = this;
    this.#morph = new Morph(mesh);
    this.#upload({ uv: mesh.uv, colours: mesh.colours, ...this.#morph.blended(this.#weights) });
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, new Uint16Array(mesh.triangles), gl.STATIC_DRAW);
    if (skin) gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB, gl.RGB, gl.UNSIGNED_BYTE, skin);
    [this.#count, this.#textured] = [mesh.triangles.length, Boolean(skin) && this.#looks > 0];
    gl.canvas.dataset.look = this.#textured ? "textured" : "plain";
    this.draw();
  }

  draw() {
    if (!this.#count) return;
    const { gl } = this, { canvas } = gl, uniform = (name) => gl.getUniformLocation(this.program, name);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    const focal = 4.6 * Math.min(width, height);
    gl.viewport(0, 0, width, height);
    gl.uniform2f(uniform("focal"), focal / width, focal / height);
    gl.uniform4fv(uniform("turn"), this.#turn);
    gl.uniform3fv(uniform("shift"), this.#shift);
    gl.uniform1f(uniform("textured"), +this.#textured);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.drawElements(gl.TRIANGLES, this.#count, gl.UNSIGNED_SHORT, 0);
  }
}
