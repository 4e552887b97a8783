// The state of the page, how it is shown, and the controls that change it.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const beat = new Beat(data);
const names = Object.keys(beat.electrodes);
const originalEcg = beat.ecg(beat.electrodes);
const canvas = byId("torso").querySelector("canvas");
const torso = new TorsoView(canvas, beat);
const charts = new LeadCharts(byId("leads"), beat.times, originalEcg);
const readings = new Readings(beat, data.readings, originalEcg);
const zones = new Zones(data.zones);
const sequential = unpack(data.palettes.sequential, Uint8Array);
const diverging = unpack(data.palettes.diverging, Uint8Array);

const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const LIMB_COLOURS = new Map([["RA", "#1c2530"], ["LA", "#7a5c3e"], ["LL", "#7d8791"]]);
const onTrunk = names.filter((name) => !LIMB_COLOURS.has(name));
const COLOURS = Object.fromEntries(
  names.map((name) => [name, LIMB_COLOURS.get(name) ?? SERIES[onTrunk.indexOf(name) % SERIES.length]]),
);
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const POTENTIAL_PARTS = { beat: "One scale for the beat", instant: "Scaled to each instant" };
const MAP_PARTS = {
  size: "Any direction",
  normalised: "Normalised",
  up: "Up-down part",
  left: "Left-right part",
  rms: "RMS over the wave",
};
const GUESS = "guess";
const EDGE_PX = 30;
const PLAY_SPEED = 0.12; // of real time

const state = { sites: { ...beat.electrodes }, outlines: {}, field: null, playing: null, ecg: originalEcg, changes: [] };

// Showing

const handles = {};
const cells = { shift: {}, up: {}, left: {}, radius: {} };

function potentialField(frame, part) {
  const values = beat.potential(frame);
  const high = Math.max(part === "beat" ? data.peakMv : largest(values), 0.001);
  const label = `Potential at ${beat.times[frame].toFixed(0)} ms, against Wilson's terminal (mV)`;
  return { values, low: -high, high, palette: diverging, label };
}

function sensitivityField(wave, part) {
  const parts = ["size", "up", "left", "rms"];
  const [size, up, left, rms] = parts.map((key) => unpack(data.maps[wave][key]));
  const peak = largest(size) || 1;
  const [values, label] = {
    size: [size, `Sensitivity at ${wave} (mV/mm)`],
    normalised: [size.map((value) => value / peak), `Sensitivity at ${wave} (share of its peak)`],
    up: [up.map(Math.abs), `Sensitivity at ${wave} to a move up or down (mV/mm)`],
    left: [left.map(Math.abs), `Sensitivity at ${wave} to a move left or right (mV/mm)`],
    rms: [rms, `Sensitivity, RMS over ${wave === "R" ? "QRS" : wave} (mV/mm)`],
  }[part];
  // The two parts keep the whole's scale, so that they can be compared.
  const high = part === "up" || part === "left" ? peak : largest(values) || 1;
  return { values, low: 0, high, palette: sequential, label };
}

function guessField() {
  const label = "Share of the signal that is a guess: 0 is recorded, 1 unknown";
  return { values: unpack(data.uncertainty.guess), low: 0, high: 1, palette: sequential, label };
}

function showField() {
  const [frame, wave, part] = [byId("time").valueAsNumber, byId("field").value, byId("part").value];
  if (wave === GUESS) state.field = guessField();
  else state.field = wave ? sensitivityField(wave, part) : potentialField(frame, part);
  const { low, high, palette, label } = state.field;
  const colours = Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) =>
    i % 4 === 3 ? 255 : palette[i - (i >> 2)],
  );
  byId("scale").getContext("2d").putImageData(new ImageData(colours, 256), 0, 0);
  const tick = (value) => element("span", {}, String(Number(value.toPrecision(3))));
  byId("scale-ticks").replaceChildren(...[low, (low + high) / 2, high].map(tick));
  byId("scale-label").textContent = label;
  byId("clock").value = byId("time").ariaValueText = `${beat.times[frame].toFixed(0)} ms`;
  charts.showTime(frame);
  showTorso();
}

function showTorso() {
  torso.paint(state.field);
  for (const [name, { segments }] of Object.entries(state.outlines)) {
    torso.stroke(segments, COLOURS[name], LIMB_COLOURS.has(name) ? 1.3 : 2.6);
  }
  for (const name of names) {
    const [home, point] = [beat.point(beat.electrodes[name]), beat.point(state.sites[name])];
    if (distance(home, point) > 0) {
      torso.stroke([[home, point]], COLOURS[name], 2);
      torso.stroke([[home, home]], COLOURS[name], 7);
    }
    const [left, top] = torso.project(point).map((px) => `${(100 * px) / torso.size}%`);
    Object.assign(handles[name].style, { left, top });
    handles[name].classList.toggle("behind", !torso.sees(point));
  }
}

function showLeads() {
  const ecg = beat.ecg(state.sites);
  const { changes, rd } = beat.compare(originalEcg, ecg, state.sites);
  const squareMv = charts.show(ecg, changes);
  charts.showTime(byId("time").valueAsNumber);
  byId("grid-key").textContent = `Numbers are RMSE. A square is ${GRID_MS} ms by ${squareMv} mV.`;
  const moved = [];
  for (const name of names) {
    const [home, site] = [beat.electrodes[name], state.sites[name]];
    const [shift, [round, up]] = [distance(beat.point(home), beat.point(site)), beat.travel(home, site)];
    const [x, y] = beat.normal(home);
    const left = y > Math.abs(x) ? -round : round; // on the back, too, left is the patient's
    for (const [row, mm] of Object.entries({ shift, up, left })) cells[row][name].textContent = whole(mm);
    if (shift > 0.05) moved.push(`${name} moved ${inWords([left, up])}`);
  }
  showChanges(ecg, changes);
  const isRead = moved.length && data.readings.bySex;
  showReadings(isRead ? readings.changes(ecg, state.sites, byId("sex").value) : null);
  byId("closeup").replaceChildren();
  if (!moved.length) return byId("status").replaceChildren(`Drag an electrode${data.presets.length ? ", or try a preset" : ""}.`);
  const larger = (a, b) => (changes[b].rmseUv > changes[a].rmseUv + 1e-6 ? b : a);
  const worst = Object.keys(changes).reduce(larger);
  const closeup = byId("closeup").appendChild(charts.charts[worst].svg.parentElement.cloneNode(true));
  closeup.style.setProperty("--shape", byId("leads").style.getPropertyValue("--shape"));
  for (const part of closeup.querySelectorAll("[id]")) part.removeAttribute("id");
  const { rmseUv, interval } = changes[worst];
  const likely = interval && ` (90%: ${interval.map((uv) => uv.toFixed(0)).join("–")} µV)`;
  byId("status").replaceChildren(
    moved.length === 1 ? moved[0] : `${moved.length} electrodes moved`,
    ": rd ",
    element("b", { id: "rd" }, rd.toFixed(3)),
    ", largest RMSE ",
    element("b", {}, `${rmseUv.toFixed(0)} µV`),
    ` in ${worst}${likely ?? (data.simulated ? `, for a ${data.simulated} beat` : "")}.`,
  );
}

function showChanges(ecg, changes) {
  Object.assign(state, { ecg, changes: waveChanges(readings, originalEcg, ecg, changes) });
  const row = ([lead, ...values]) =>
    element("tr", {}, element("th", { scope: "row" }, lead), ...values.map((uv) => element("td", {}, whole(uv))));
  byId("changes").tBodies[0].replaceChildren(...state.changes.map(row));
  byId("changes").hidden = !state.changes.length;
}

function showReadings(changes) {
  const said = ({ key, title, verb, probability, sex }) => {
    const share = beat.draws ? ` (${(100 * probability).toFixed(0)}%)` : "";
    const [id, limits] = sex ? [`${key}-${sex}`, ` by ${data.readings.whose[sex]} limits`] : [key, ""];
    return element("li", { id: `reading-${id}` }, `${title} ${verb}${limits}${share}`);
  };
  const none = changes ? "No reading is likely to change." : "";
  byId("readings").replaceChildren(...(changes?.length ? changes.map(said) : [element("li", {}, none)]));
}

function findZones() {
  const isValid = byId("limit").validity.valid;
  const wanted = byId("zones").checked && isValid;
  byId("limit-message").value = isValid ? "" : "Give a limit of 1 µV or more.";
  state.outlines = {};
  for (const name of names) {
    cells.radius[name].textContent = "–";
    if (!wanted) continue;
    const outline = zones.outline(names.indexOf(name), byId("limit").valueAsNumber);
    state.outlines[name] = outline;
    const { radius } = outline;
    cells.radius[name].textContent = isFinite(radius) ? radius.toFixed(radius < 3 ? 1 : 0) : "far";
  }
}

// Acting

const presetButtons = document.querySelectorAll("[data-preset]");

function place(sites, preset = null) {
  Object.assign(state.sites, sites);
  for (const button of presetButtons) button.ariaPressed = button === preset;
  showLeads();
  showTorso();
}

function turnTo(azimuth, elevation) {
  torso.turnTo(azimuth, elevation);
  showTorso();
}

function zoomBy(factor) {
  torso.zoomBy(factor);
  showTorso();
}

/** Show a wave's sensitivity, with "" the potential, or with GUESS where the map is a guess. */
function chooseField(wave) {
  const [parts, part] = [wave ? MAP_PARTS : POTENTIAL_PARTS, byId("part").value];
  byId("field").value = wave;
  byId("part").replaceChildren(...Object.keys(parts).map((key) => new Option(parts[key], key)));
  if (part in parts) byId("part").value = part;
  byId("part").hidden = wave === GUESS;
  if (wave) setPlaying(false);
  if (wave in data.marks) byId("time").value = beat.nearestFrame(data.marks[wave]);
  showField();
}

function showInstant() {
  if (byId("field").value) chooseField("");
  else showField();
}

function setPlaying(playing) {
  cancelAnimationFrame(state.playing);
  state.playing = null;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  const [start, length] = [beat.times[0], beat.times.at(-1) - beat.times[0]];
  const [began, from] = [performance.now(), beat.times[byId("time").valueAsNumber] - start];
  const advance = () => {
    const elapsed = PLAY_SPEED * (performance.now() - began);
    byId("time").value = beat.nearestFrame(start + ((from + elapsed) % length));
    showInstant();
    state.playing = requestAnimationFrame(advance);
  };
  advance();
}

/** `begin` gets the press, and returns what to do with the pointer's travel since, in canvas pixels. */
function onDrag(target, begin) {
  let follow = null;
  target.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    const [scale, move] = [torso.size / canvas.getBoundingClientRect().width, begin(down)];
    follow = (at) => move(scale * (at.clientX - down.clientX), scale * (at.clientY - down.clientY));
    target.setPointerCapture(down.pointerId);
  });
  target.addEventListener("pointermove", (event) => follow?.(event));
  target.addEventListener("lostpointercapture", () => (follow = null));
}

function keepFacing(name) {
  const site = state.sites[name];
  if (!torso.sees(beat.point(site)) || dot(beat.normal(site), torso.viewer) < 0.8) torso.face(site);
}

const groupOf = (name) => data.groups.find((group) => group.includes(name)) ?? [name];

/** Put an electrode at a site. The rest of its group goes as far up and round the body. */
function moveTo(name, site) {
  const sites = { [name]: site };
  for (const other of groupOf(name).filter((one) => one !== name)) {
    sites[other] = beat.stepped(beat.electrodes[other], beat.travel(beat.electrodes[name], site));
  }
  place(sites);
}

function nudge(name, [dx, dy], stepMm) {
  keepFacing(name);
  const [x, y, nearness] = torso.project(beat.point(state.sites[name]));
  const step = stepMm * torso.pxPerMm;
  moveTo(name, torso.pick(x + dx * step, y + dy * step, nearness) ?? state.sites[name]);
}

function moveAsTyped(event) {
  event.preventDefault();
  const [name, way] = [byId("typed-name").value, byId("typed-way").value];
  const point = zones.along(names.indexOf(name), data.bearings[way], byId("typed-mm").valueAsNumber);
  if (point.some(isNaN)) return byId("status").replaceChildren("That runs off the edge of the skin. Move less far.");
  const site = beat.nearest(point);
  if (!torso.sees(beat.point(site))) torso.face(site);
  moveTo(name, site);
}

/** The electrode whose middle is nearest to a press: on a small screen their handles overlap. */
function pressed({ clientX, clientY }) {
  const gap = (name) => {
    const { x, y, width, height } = handles[name].getBoundingClientRect();
    return handles[name].matches(".behind") ? Infinity : Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY);
  };
  return names.reduce((a, b) => (gap(b) < gap(a) ? b : a));
}

function save(name, header, rows, decimals) {
  const rounded = (value) => (typeof value === "number" ? value.toFixed(decimals) : value);
  saveCsv(name, [header, ...rows.map((row) => row.map(rounded))]);
}

// Wiring

function addElectrode(name) {
  const style = `--colour: ${COLOURS[name]}`;
  const ariaLabel = `Electrode ${name}. The arrow keys move it; Home puts it back.`;
  const look = { id: `electrode-${name}`, className: "electrode", style, ariaLabel };
  const handle = (handles[name] = element("button", look, element("span", {}, name)));
  byId("views").before(handle);
  byId("electrodes").rows[0].append(element("th", { scope: "col", style }, name));
  byId("typed-name").append(new Option(name, name, false, name === "V2"));
  for (const [row, id] of Object.entries({ shift: "shifts", up: "ups", left: "lefts", radius: "radii" })) {
    cells[row][name] = byId(id).appendChild(element("td", { id: `${row}-${name}` }));
  }

  onDrag(handle, (down) => {
    const nearest = pressed(down);
    const [x, y] = torso.project(beat.point(state.sites[nearest]));
    return (dx, dy) => {
      // It stays within the picture, where it can be taken up again.
      const site = torso.pick(...[x + dx, y + dy].map((px) => clamp(px, EDGE_PX, torso.size - EDGE_PX)));
      if (site && torso.sees(beat.point(site))) moveTo(nearest, site);
    };
  });
  handle.addEventListener("focus", () => {
    if (!handle.matches(":focus-visible:not(:active)")) return;
    state.view ??= { azimuth: torso.azimuth, elevation: torso.elevation, zoom: torso.zoom };
    torso.zoom = state.view.zoom;
    torso.turnTo(torso.azimuth, torso.elevation);
    keepFacing(name);
    showTorso();
  });
  // Tab turns the torso to each electrode. Past the last, the view is as it was before the first.
  handle.addEventListener("blur", ({ relatedTarget }) => {
    if (!state.view || relatedTarget?.matches(".electrode")) return;
    const { azimuth, elevation, zoom } = state.view;
    [torso.zoom, state.view] = [zoom, null];
    turnTo(azimuth, elevation);
  });
  handle.addEventListener("keydown", (event) => {
    if (event.key in ARROWS) nudge(name, ARROWS[event.key], event.shiftKey ? 1 : 5);
    else if (event.key === "Home") place(Object.fromEntries(groupOf(name).map((one) => [one, beat.electrodes[one]])));
    else return;
    event.preventDefault();
  });
}

function wireTorso() {
  onDrag(canvas, ({ pointerType }) => {
    const { azimuth, elevation } = torso;
    const tipping = pointerType === "touch" ? 0 : 0.25; // a finger that goes up or down scrolls the page
    return (dx, dy) => turnTo(azimuth - 0.25 * dx, elevation + tipping * dy);
  });
  canvas.addEventListener("keydown", (event) => {
    const [dx, dy] = ARROWS[event.key] ?? [0, 0];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (dx || dy) turnTo(torso.azimuth - 10 * dx, torso.elevation + 10 * dy);
    else if (["+", "=", "-"].includes(event.key)) zoomBy(event.key === "-" ? 0.77 : 1.3);
    else return;
    event.preventDefault();
  });
  for (const button of byId("views").children) {
    const { azimuth, zoom } = button.dataset;
    button.onclick = () => (zoom ? zoomBy(Number(zoom)) : turnTo(Number(azimuth), 0));
  }
}

function wireControls() {
  const waves = Object.keys(data.marks).map((wave) => new Option(`Sensitivity at ${wave}`, wave));
  byId("field").append(new Option("Potential", ""), ...waves);
  if (beat.draws) byId("field").append(new Option("Where it is a guess", GUESS));
  byId("field").onchange = () => chooseField(byId("field").value);
  byId("part").onchange = showField;
  byId("sex").value = data.readings.sex;
  byId("sex").onchange = showLeads;
  if (!data.readings.bySex) byId("sex").parentElement.style.display = byId("readings").style.display = "none";
  byId("time").max = beat.times.length - 1;
  byId("time").oninput = () => {
    setPlaying(false);
    showInstant();
  };
  byId("play").onclick = () => setPlaying(state.playing === null);
  byId("zones").oninput = byId("limit").oninput = () => {
    findZones();
    showTorso();
  };
  for (const button of presetButtons) {
    const { sites } = data.presets[button.dataset.preset];
    button.onclick = () => place({ ...beat.electrodes, ...sites }, button);
  }
  byId("reset").onclick = () => place(beat.electrodes);
  byId("typed-way").append(...Object.entries(data.bearings).sort((a, b) => a[1] - b[1]).map(([way]) => new Option(way)));
  byId("typed").onsubmit = moveAsTyped;
  byId("save").onclick = () =>
    save("moved-electrodes.csv", ["name", ..."xyz"], names.map((name) => [name, ...beat.point(state.sites[name])]), 3);
  byId("save-changes").onclick = () => save("lead-changes.csv", ["lead", ...CHANGE_COLUMNS], state.changes, 2);
  byId("save-ecg").onclick = () => {
    const rows = beat.times.map((time, frame) => [time, ...Object.values(state.ecg).map((lead) => lead[frame])]);
    save("moved-ecg.csv", ["time_ms", ...Object.keys(state.ecg)], rows, 5);
  };
}

names.forEach(addElectrode);
wireTorso();
wireControls();
findZones();
showLeads();
chooseField("R");
