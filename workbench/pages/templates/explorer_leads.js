// The leads, moved over original, all at one gain. The charts' units are ms and µV.

const GRID_MS = 200;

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
    container.style.setProperty("--rows", count <= 4 ? Math.min(count, 2) : Math.max(3, Math.ceil(count / 5)));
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
    const peak = Math.max(1.15 * this.originalPeak, largest(Object.values(ecg).map(largest)));
    this.reachUv = 1020 * peak || 1;
    const squareUv = peak > 10 ? 5000 : peak > 0.5 ? 500 : 100;
    const [start, end] = [this.times[0], this.times.at(-1)];
    let lines = "";
    for (let t = Math.ceil(start / GRID_MS) * GRID_MS; t < end; t += GRID_MS) lines += this.rule(t);
    for (let y = 0; y < this.reachUv; y += squareUv) {
      lines += `M${start} ${y}H${end}M${start} ${-y}H${end}`;
    }
    for (const [lead, { svg, grid, band, after, error, range }] of Object.entries(this.charts)) {
      const change = changes[lead];
      const changed = change.rmseUv >= 0.05;
      const doubted = changed && change.interval;
      svg.setAttribute("viewBox", `${start} ${-this.reachUv} ${end - start} ${2 * this.reachUv}`);
      grid.setAttribute("d", lines);
      after.setAttribute("d", changed ? this.trace(ecg[lead]) : "");
      band.setAttribute("d", doubted ? this.outline(change.band) : "");
      error.textContent = changed ? `${change.rmseUv.toFixed(1)} µV` : "";
      range.textContent = doubted ? change.interval.map((uv) => uv.toFixed(0)).join("–") : "";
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
