// The twelve leads, moved over original, all at one gain. The charts' units are ms and µV.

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
    for (const lead in original) {
      const [grid, cursor, before, after] = ["grid", "cursor", "before", "after"].map((name) =>
        svgElement("path", { class: name }),
      );
      before.setAttribute("d", this.trace(original[lead]));
      const look = { preserveAspectRatio: "none", role: "img", "aria-label": `Lead ${lead}` };
      const svg = svgElement("svg", look, grid, cursor, before, after);
      const error = element("span", { id: `rmse-${lead}` });
      container.append(element("div", { className: "lead" }, element("b", {}, lead), error, svg));
      this.charts[lead] = { svg, grid, cursor, after, error };
    }
  }

  trace(signal) {
    return "M" + signal.map((mv, i) => `${this.times[i]} ${(-1000 * mv).toFixed(1)}`).join("L");
  }

  /** Draw the moved leads. Returns the height of a grid square, in mV. */
  show(ecg, rmseUv) {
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
    for (const [lead, { svg, grid, after, error }] of Object.entries(this.charts)) {
      const changed = rmseUv[lead] >= 0.05;
      svg.setAttribute("viewBox", `${start} ${-this.reachUv} ${end - start} ${2 * this.reachUv}`);
      grid.setAttribute("d", lines);
      after.setAttribute("d", changed ? this.trace(ecg[lead]) : "");
      error.textContent = changed ? `${rmseUv[lead].toFixed(1)} µV` : "";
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
