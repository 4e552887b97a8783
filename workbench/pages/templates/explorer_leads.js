// The leads, moved over original, all at one gain, on the large squares of ECG paper. The charts' units are ms and µV.

const GRID_MS = 200;
const LEAST_CHANGE_UV = 0.05;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  made.append(...children);
  return made;
}

class LeadCharts {
  constructor(container, times, original) {
    this.times = times;
    this.originalPeak = largest(Object.values(original).map(largest));
    this.charts = {};
    const count = Object.keys(original).length;
    // A beat of a usual size has the paper's 0.5 mV to a square. The charts keep their squares square.
    this.squareUv = this.originalPeak > 10 ? 5000 : this.originalPeak > 0.3 ? 500 : 100;
    this.usualUv = Math.max(1170 * this.originalPeak, this.squareUv);
    const shape = (times.at(-1) - times[0]) / GRID_MS / ((2 * this.usualUv) / this.squareUv);
    container.style.setProperty("--shape", shape);
    container.style.setProperty("--columns", clamp(count, 4, 6));
    for (const lead in original) {
      const parts = ["grid", "cursor", "band", "before", "after"];
      const [grid, cursor, band, before, after] = parts.map((name) =>
        svgElement("path", { class: name }),
      );
      before.setAttribute("d", this.trace(original[lead]));
      const look = { preserveAspectRatio: "none", role: "img", "aria-label": `Lead ${lead}` };
      const svg = svgElement("svg", look, grid, cursor, band, before, after);
      const error = element("span", { id: `rmse-${lead}` });
      const range = element("small", { id: `interval-${lead}` });
      const labels = [element("b", {}, lead), element("p", {}, error, range)];
      container.append(element("div", { className: "lead" }, ...labels, svg));
      this.charts[lead] = { svg, grid, cursor, band, after, error, range };
    }
  }

  trace(signal) {
    return "M" + signal.map((mv, i) => `${this.times[i]} ${(-1000 * mv).toFixed(1)}`).join("L");
  }

  /** The closed outline of a band that has [low, high] for each time. */
  outline(band) {
    const [lows, highs] = [0, 1].map((end) => this.trace(band.map((ends) => ends[end])));
    return `${lows}L${highs.slice(1).split("L").reverse().join("L")}Z`;
  }

  /** Draw the moved leads. Returns the height of a grid square, in mV. */
  show(ecg, changes) {
    // The gain drops only when a moved lead would leave its chart.
    this.reachUv = Math.max(this.usualUv, 1020 * largest(Object.values(ecg).map(largest)));
    const [start, { squareUv }] = [this.times[0], this];
    const end = start + ((this.times.at(-1) - start) * this.reachUv) / this.usualUv;
    let lines = "";
    for (let t = Math.ceil(start / GRID_MS) * GRID_MS; t < end; t += GRID_MS) lines += this.rule(t);
    for (let y = 0; y < this.reachUv; y += squareUv) {
      lines += `M${start} ${y}H${end}M${start} ${-y}H${end}`;
    }
    for (const [lead, { svg, grid, band, after, error, range }] of Object.entries(this.charts)) {
      const change = changes[lead];
      const changed = change.rmseUv >= LEAST_CHANGE_UV;
      const isUncertain = changed && change.interval;
      svg.setAttribute("viewBox", `${start} ${-this.reachUv} ${end - start} ${2 * this.reachUv}`);
      grid.setAttribute("d", lines);
      after.setAttribute("d", changed ? this.trace(ecg[lead]) : "");
      band.setAttribute("d", isUncertain ? this.outline(change.band) : "");
      error.textContent = changed ? `${change.rmseUv.toFixed(1)} µV` : "";
      range.textContent = isUncertain ? change.interval.map((uv) => uv.toFixed(0)).join("–") : "";
    }
    return squareUv / 1000;
  }

  showTime(frame) {
    const line = this.rule(this.times[frame]);
    for (const { cursor } of Object.values(this.charts)) cursor.setAttribute("d", line);
  }

  rule(timeMs) {
    return `M${timeMs} ${-this.reachUv}V${this.reachUv}`;
  }
}
