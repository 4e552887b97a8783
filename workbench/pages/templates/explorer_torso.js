// The torso on a canvas. It is rasterised here, not by WebGL, so that it also shows in remote
// desktops and in print. Turning finds each pixel's site once; a new field then only recolours.

const RADIANS = Math.PI / 180;
const FIRST_VIEW_MM = 540; // a long torso opens on its chest

class TorsoView {
  constructor(canvas, beat) {
    this.beat = beat;
    this.size = canvas.width;
    this.context = canvas.getContext("2d");
    this.image = this.context.createImageData(this.size, this.size);
    this.triangleAt = new Int32Array(this.size ** 2);
    this.nearnessAt = new Float32Array(this.size ** 2);
    this.weightsAt = new Float32Array(2 * this.size ** 2); // of the first two corners

    const [low, high] = [Math.min, Math.max].map((pick) =>
      [0, 1, 2].map((k) => beat.points.filter((_, i) => i % 3 === k).reduce((a, b) => pick(a, b))),
    );
    this.middle = low.map((x, k) => (x + high[k]) / 2);
    this.spanMm = 1.08 * Math.max(...low.map((x, k) => high[k] - x));
    this.chest = beat.chest;
    this.zoom = Math.max(1, this.spanMm / FIRST_VIEW_MM);
    this.turnTo(25, 0);
  }

  /** Stand `azimuth` degrees from the front towards the patient's left, and `elevation` above. */
  turnTo(azimuth, elevation) {
    this.azimuth = azimuth;
    this.elevation = clamp(elevation, -90, 90);
    const [s, c] = [Math.sin(azimuth * RADIANS), Math.cos(azimuth * RADIANS)];
    const [rise, run] = [Math.sin(this.elevation * RADIANS), Math.cos(this.elevation * RADIANS)];
    this.right = [c, s, 0];
    this.up = [-s * rise, c * rise, run];
    this.viewer = [s * run, -c * run, rise];
    this.pxPerMm = (this.zoom * this.size) / this.spanMm;
    // Zooming closes in on the chest electrodes.
    this.centre = this.middle.map((x, k) => this.chest[k] + (x - this.chest[k]) / this.zoom ** 2);
    this.projected = null;
  }

  zoomBy(factor) {
    this.zoom = clamp(this.zoom * factor, 1, 5);
    this.turnTo(this.azimuth, this.elevation);
  }

  /** Turn so that a site is in the picture and faces the viewer, with the body upright if it can. */
  face(site) {
    const [x, y, z] = this.beat.normal(site);
    const slope = Math.atan2(z, Math.hypot(x, y)) / RADIANS;
    this.turnTo(Math.atan2(x, -y) / RADIANS, Math.abs(slope) > 45 ? slope : 0);
    if (!this.sees(this.beat.point(site))) this.zoomBy(0);
  }

  /** Canvas x and y in pixels, and nearness to the viewer in mm. */
  project(point) {
    const offset = this.centre.map((x, k) => point[k] - x);
    const [x, y] = [dot(offset, this.right), -dot(offset, this.up)];
    const half = this.size / 2;
    return [half + this.pxPerMm * x, half + this.pxPerMm * y, dot(offset, this.viewer)];
  }

  /** Whether a point on the skin is in the picture, and not hidden. */
  sees(point) {
    this.rasterise();
    const [x, y, nearness] = this.project(point);
    if (Math.min(x, y) < 0 || Math.max(x, y) >= this.size) return false;
    return nearness > this.nearnessAt[Math.floor(y) * this.size + Math.floor(x)] - 16;
  }

  /** The site under a canvas position: the visible one, or the one closest to some nearness. */
  pick(x, y, nearness = 1e6) {
    this.rasterise();
    let best = null;
    let gap = Infinity;
    for (let triangle = 0; 3 * triangle < this.beat.triangles.length; triangle++) {
      const [a, b, c] = this.cornersOnCanvas(triangle);
      const area = doubleArea(a[0], a[1], b, c);
      const [u, v] = [doubleArea(x, y, b, c) / area, doubleArea(x, y, c, a) / area];
      if (!(u >= -1e-9 && v >= -1e-9 && u + v <= 1 + 1e-9)) continue;
      const here = Math.abs(u * a[2] + v * b[2] + (1 - u - v) * c[2] - nearness);
      if (here < gap) [best, gap] = [{ triangle, weights: [u, v, 1 - u - v] }, here];
    }
    return best;
  }

  cornersOnCanvas(triangle) {
    const nodes = this.beat.triangles;
    return [0, 1, 2].map((corner) => this.projected[nodes[3 * triangle + corner]]);
  }

  /** Find the site that each pixel shows, unless the view is as it was. */
  rasterise() {
    if (this.projected) return;
    const { points, normals, triangles } = this.beat;
    this.projected = Array.from({ length: points.length / 3 }, (_, node) =>
      this.project(points.subarray(3 * node, 3 * node + 3)),
    );
    // The light is soft, so that colours can be read against the scale.
    this.light = multiply(normals, this.viewer).map((facing) => 0.68 + 0.32 * Math.abs(facing));
    this.triangleAt.fill(-1);
    this.nearnessAt.fill(-Infinity);
    for (let triangle = 0; 3 * triangle < triangles.length; triangle++) this.fill(triangle);
  }

  fill(triangle) {
    const { size, triangleAt, nearnessAt, weightsAt } = this;
    const [a, b, c] = this.cornersOnCanvas(triangle);
    const area = doubleArea(a[0], a[1], b, c);
    const first = (k) => Math.max(0, Math.floor(Math.min(a[k], b[k], c[k])));
    const last = (k) => Math.min(size - 1, Math.floor(Math.max(a[k], b[k], c[k])));
    const [left, right, top, bottom] = [first(0), last(0), first(1), last(1)];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = doubleArea(x + 0.5, y + 0.5, b, c) / area;
        const v = doubleArea(x + 0.5, y + 0.5, c, a) / area;
        if (!(u >= -1e-9 && v >= -1e-9 && u + v <= 1 + 1e-9)) continue;
        const pixel = y * size + x;
        const nearness = u * a[2] + v * b[2] + (1 - u - v) * c[2];
        if (nearness <= nearnessAt[pixel]) continue;
        nearnessAt[pixel] = nearness;
        triangleAt[pixel] = triangle;
        weightsAt[2 * pixel] = u;
        weightsAt[2 * pixel + 1] = v;
      }
    }
  }

  /** Colour the skin by a value at each node. This also clears what was drawn on it. */
  paint({ values, low, high, palette }) {
    this.rasterise();
    const { triangleAt, weightsAt, light } = this;
    const [nodes, rgba] = [this.beat.triangles, this.image.data];
    rgba.fill(0);
    for (let pixel = 0; pixel < triangleAt.length; pixel++) {
      const at = 3 * triangleAt[pixel];
      if (at < 0) continue;
      const a = nodes[at], b = nodes[at + 1], c = nodes[at + 2];
      const u = weightsAt[2 * pixel], v = weightsAt[2 * pixel + 1], w = 1 - u - v;
      const share = (u * values[a] + v * values[b] + w * values[c] - low) / (high - low);
      const colour = 3 * Math.round(255 * clamp(share, 0, 1));
      const shade = u * light[a] + v * light[b] + w * light[c];
      for (let k = 0; k < 3; k++) rgba[4 * pixel + k] = shade * palette[colour + k];
      rgba[4 * pixel + 3] = 255;
    }
    this.context.putImageData(this.image, 0, 0);
  }

  /** Draw the visible ones of some pairs of points, edged in white to show on any colour. */
  stroke(segments, colour, width) {
    const path = new Path2D();
    for (const [from, to] of segments) {
      if (!this.sees(from) || !this.sees(to)) continue;
      path.moveTo(...this.project(from).slice(0, 2));
      path.lineTo(...this.project(to).slice(0, 2));
    }
    for (const [strokeStyle, lineWidth] of [["white", 1.8 * width], [colour, width]]) {
      Object.assign(this.context, { strokeStyle, lineWidth, lineCap: "round" }).stroke(path);
    }
  }
}

/** Twice the signed area of the triangle (x, y), b, c. */
function doubleArea(x, y, b, c) {
  return (b[0] - x) * (c[1] - y) - (c[0] - x) * (b[1] - y);
}
