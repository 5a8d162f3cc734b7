// Blend shapes on a mesh. Each shape lists the vertices that it moves: an index, then x, y and z in tenths of a millimetre.

export class Morph {
  constructor({ vertices, normals, triangles, shapes }) {
    Object.assign(this, { rest: new Float32Array(vertices), triangles, shapes: Object.values(shapes) });
    // The server's normals are smoother than the triangles', so an expression only adds its change to them.
    const rough = normalsOf(this.rest, triangles);
    this.smoothing = Float32Array.from(normals, (value, k) => value - rough[k]);
  }

  // `weights` run from 0 to 1, in the order of the shapes. With none, the face is at rest.
  blended(weights) {
    const vertices = this.rest.slice();
    weights.forEach((weight, index) => {
      const shape = this.shapes[index];
      for (let k = 0; weight && k < shape.length; k += 4) {
        for (let axis = 0; axis < 3; axis++) vertices[3 * shape[k] + axis] += 0.1 * weight * shape[k + 1 + axis];
      }
    });
    return { vertices, normals: normalsOf(vertices, this.triangles).map((value, k) => value + this.smoothing[k]) };
  }
}

function normalsOf(vertices, triangles) {
  const normals = new Float32Array(vertices.length);
  for (let t = 0; t < triangles.length; t += 3) {
    const a = 3 * triangles[t], b = 3 * triangles[t + 1], c = 3 * triangles[t + 2];
    for (let x = 0; x < 3; x++) {
      const y = (x + 1) % 3, z = (x + 2) % 3;
      const cross = (vertices[b + y] - vertices[a + y]) * (vertices[c + z] - vertices[a + z])
        - (vertices[b + z] - vertices[a + z]) * (vertices[c + y] - vertices[a + y]);
      normals[a + x] += cross;
      normals[b + x] += cross;
      normals[c + x] += cross;
    }
  }
  for (let k = 0; k < normals.length; k += 3) {
    const length = Math.hypot(normals[k], normals[k + 1], normals[k + 2]) || 1;
    for (let axis = 0; axis < 3; axis++) normals[k + axis] /= length;
  }
  return normals;
}
