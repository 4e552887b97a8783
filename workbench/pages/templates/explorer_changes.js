// What a move does to each lead's waves, as `lead_changes` in sensitivity/displacement.py has it.

const CHANGE_COLUMNS = ["rmse_uv", "r_change_uv", "s_change_uv", "st_change_uv", "t_change_uv"];

/** A row of the lead's name and the CHANGE_COLUMNS, for each lead that has changed. */
function waveChanges(readings, before, after, changes) {
  const changed = Object.keys(changes).filter((lead) => changes[lead].rmseUv >= LEAST_CHANGE_UV);
  return changed.map((lead) => {
    const [was, is] = [before, after].map((ecg) => readings.features(ecg[lead]));
    const change = after[lead].map((value, frame) => value - before[lead][frame]);
    const t = readings.at(change, was.t_ms) - readings.at(change, readings.data.waves.qrs_onset);
    const waves = [is.r - was.r, is.trough - was.trough, is.st - was.st, t];
    return [lead, changes[lead].rmseUv, ...waves.map((mv) => 1000 * mv)];
  });
}

/** A whole number with no "-0". */
const whole = (value) => String(Math.round(value) || 0);

/** As "20 mm up and 3 mm to the left", leaving out what rounds to nothing. */
function inWords([left, up]) {
  const parts = [[up, "up", "down"], [left, "to the left", "to the right"]]
    .filter(([mm]) => Math.round(mm))
    .map(([mm, forth, back]) => `${whole(Math.abs(mm))} mm ${mm > 0 ? forth : back}`);
  return parts.join(" and ") || "by under 1 mm";
}
