// The beat on the skin, as workbench/pages/explorer.py packs it. Lengths are in mm, potentials in mV.
// A site is a point on the skin: { triangle, weights }, with a weight for each corner.

function unpack(text, ArrayType = Float32Array) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new ArrayType(bytes.buffer);
}

function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** A matrix, stored by rows, times a vector. */
function multiply(matrix, vector) {
  const product = new Float64Array(matrix.length / vector.length);
  for (let row = 0, at = 0; row < product.length; row++) {
    for (let k = 0; k < vector.length; k++) product[row] += matrix[at++] * vector[k];
  }
  return product;
}

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (vector) => vector.map((x) => x / Math.hypot(...vector));
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Beat {
  constructor(data) {
    this.points = unpack(data.points);
    this.normals = unpack(data.normals);
    this.triangles = unpack(data.triangles, Uint16Array);
    // The potential at a frame and a node is the product of their rows in these two.
    this.waveforms = unpack(data.waveforms);
    this.coefficients = unpack(data.coefficients);
    this.rank = data.rank;
    this.times = data.times;
    this.window = data.window; // the first and last frame of RMSE and rd
    this.leadWeights = data.leads; // for each lead, a weight for each electrode
    this.electrodes = data.electrodes;
    this.chest = data.chest;
    this.draws = data.uncertainty && new Draws(this, data.uncertainty);
  }

  corners(triangle) {
    return this.triangles.subarray(3 * triangle, 3 * triangle + 3);
  }

  /** Interpolate an array that has `width` numbers for each node. */
  sample(array, width, site) {
    const result = new Float64Array(width);
    this.corners(site.triangle).forEach((node, corner) => {
      for (let k = 0; k < width; k++) result[k] += site.weights[corner] * array[node * width + k];
    });
    return result;
  }

  point(site) {
    return this.sample(this.points, 3, site);
  }

  normal(site) {
    return this.sample(this.normals, 3, site);
  }

  /** Unit vectors round the body and up it, in the skin at a site or midway between several. */
  tangents(...sites) {
    const normals = sites.map((site) => this.normal(site));
    const normal = unit([0, 1, 2].map((k) => normals.reduce((sum, one) => sum + one[k], 0)));
    const round = unit(cross([0, 1e-6, 1], normal));
    return [round, cross(normal, round)];
  }

  /** How far it is from one site to another: round the body, and up it. */
  travel(from, to) {
    const [start, end] = [this.point(from), this.point(to)];
    return this.tangents(from, to).map((way) => dot(way, end) - dot(way, start));
  }

  /** The site that lies so many mm round the body and up it from another, in steps along the skin. */
  stepped(site, travel) {
    const count = Math.ceil(Math.hypot(...travel) / 15);
    for (let step = 0; step < count; step++) {
      const [round, up] = this.tangents(site);
      site = this.nearest(this.point(site).map((x, k) => x + (travel[0] * round[k] + travel[1] * up[k]) / count));
    }
    return site;
  }

  /** The site nearest to a point that lies close to the skin. */
  nearest(point) {
    let [best, gap] = [null, Infinity];
    for (let triangle = 0; 3 * triangle < this.triangles.length; triangle++) {
      const first = 3 * this.triangles[3 * triangle];
      if (best && point.some((x, k) => Math.abs(x - this.points[first + k]) > gap + 120)) continue;
      const [a, b, c] = Array.from(this.corners(triangle), (node) => point.map((x, k) => this.points[3 * node + k] - x));
      const areas = [cross(b, c), cross(c, a), cross(a, b)];
      const normal = areas[0].map((x, k) => x + areas[1][k] + areas[2][k]);
      const shares = areas.map((area) => Math.max(dot(area, normal), 0));
      const site = { triangle, weights: shares.map((share) => share / (shares[0] + shares[1] + shares[2])) };
      const here = distance(this.point(site), point);
      if (here < gap) [best, gap] = [site, here];
    }
    return best;
  }

  /** The potential of every node. */
  potential(frame) {
    const row = this.waveforms.subarray(frame * this.rank, (frame + 1) * this.rank);
    return multiply(this.coefficients, row);
  }

  nearestFrame(timeMs) {
    const step = this.times[1] - this.times[0];
    return clamp(Math.round((timeMs - this.times[0]) / step), 0, this.times.length - 1);
  }

  /** Each lead's signal, with the electrodes at these sites. */
  ecg(sites) {
    const signals = Object.keys(this.electrodes).map((name) =>
      multiply(this.waveforms, this.sample(this.coefficients, this.rank, sites[name])),
    );
    const lead = (weights) =>
      this.times.map((_, frame) => weights.reduce((sum, w, i) => sum + w * signals[i][frame], 0));
    return Object.fromEntries(Object.entries(this.leadWeights).map(([n, w]) => [n, lead(w)]));
  }

  /** Each lead's change with the electrodes at these sites, as { rmseUv }, and rd over all.
   * On a personal map, a lead that changes also has an `interval` and a `band`. */
  compare(before, after, sites) {
    const [first, last] = this.window;
    const meanSquare = (signal) => {
      const inside = signal.slice(first, last + 1);
      return dot(inside, inside) / inside.length;
    };
    const changes = {};
    let allErrors = 0;
    let allSignals = 0;
    for (const lead in before) {
      const errors = meanSquare(after[lead].map((value, frame) => value - before[lead][frame]));
      changes[lead] =
        this.draws && errors > 0
          ? this.draws.ofMove(lead, before[lead], after[lead], sites)
          : { rmseUv: 1000 * Math.sqrt(errors) };
      allErrors += (changes[lead].rmseUv / 1000) ** 2;
      allSignals += meanSquare(before[lead]);
    }
    return { changes, rd: Math.sqrt(allErrors / allSignals) };
  }
}
