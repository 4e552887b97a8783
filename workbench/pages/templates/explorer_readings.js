// Which readings a move changes. The criteria come as data, from acquisition/beats/readings.py.
// The measurements that they need are those of `lead_features` in acquisition/beats/measures.py.

function isMet(criterion, features) {
  if (criterion.any) return criterion.any.some((part) => isMet(part, features));
  if (criterion.all) return criterion.all.every((part) => isMet(part, features));
  const add = (sum, [lead, name, weight]) => sum + weight * features[lead][name];
  return criterion.terms.reduce(add, 0) >= criterion.least;
}

class Readings {
  constructor(beat, data, original) {
    Object.assign(this, { beat, data, original, home: {}, counts: new Map() });
    for (const lead in original) this.home[lead] = this.measured(lead, original[lead], beat.electrodes);
  }

  /** A lead's features in each draw. A map without uncertainty is its one draw. */
  measured(lead, signal, sites) {
    const { draws } = this.beat;
    const signals = draws ? draws.signals(signal, draws.inLead(lead, sites)) : [signal];
    return signals.map((one) => this.features(one));
  }

  /** How many frames lie before this time. */
  framesBefore(time) {
    if (!this.counts.has(time)) this.counts.set(time, this.beat.times.filter((t) => t < time).length);
    return this.counts.get(time);
  }

  at(signal, time) {
    const { times } = this.beat;
    const after = clamp(this.framesBefore(time), 1, times.length - 1);
    const share = clamp((time - times[after - 1]) / (times[after] - times[after - 1]), 0, 1);
    return signal[after - 1] + share * (signal[after] - signal[after - 1]);
  }

  features(signal) {
    const { times } = this.beat;
    const { waves, smallestWave, sureWaveMv } = this.data;
    const at = (time) => this.at(signal, time);
    const stretch = (start, end, zero) => {
      const inside = [this.framesBefore(start + 1e-9), this.framesBefore(end)];
      const [level, values] = [at(zero), [at(start), ...signal.slice(...inside), at(end)]];
      return [[start, ...times.slice(...inside), end], values.map((value) => value - level)];
    };
    const [qrsTimes, qrs] = stretch(waves.qrs_onset, waves.j, waves.qrs_onset);
    const tStart = Math.min((waves.j + waves.t_end) / 2, (waves.j + 2 * waves.t) / 3);
    const [tTimes, t] = stretch(tStart, waves.t_end, waves.qrs_onset);
    const tPeak = t.reduce((best, value, i) => (Math.abs(value) > Math.abs(t[best]) ? i : best), 0);
    const stStart = (2 * waves.j + waves.st) / 3;
    let p = [0];
    if (waves.p_end !== null) {
      const [pTimes, values] = stretch(waves.p_onset, waves.p_end, waves.p_onset);
      const slope = values.at(-1) / (waves.p_end - waves.p_onset || 1);
      p = values.map((value, i) => value - slope * (pTimes[i] - waves.p_onset));
    }
    const [r, trough, j] = [Math.max(...qrs), Math.min(...qrs), qrs.at(-1)];
    const smallest = Math.min(smallestWave * (r - trough), sureWaveMv);
    let [q, q_ms, r_prime, qrs_area, fromR, fromS] = [0, 0, 0, 0, false, false];
    qrs.forEach((value, i) => {
      const [before, after] = [Math.max(i - 1, 0), Math.min(i + 1, qrs.length - 1)];
      const span = qrsTimes[after] - qrsTimes[before];
      fromR ||= value > smallest;
      fromS ||= fromR && value < -smallest;
      if (!fromR) q = Math.min(q, value);
      if (!fromR && value < -smallest) q_ms += span / (after - before);
      if (fromS && value > r_prime && value - Math.min(...qrs.slice(i)) > sureWaveMv) r_prime = value;
      qrs_area += (value * span) / 2;
    });
    return {
      ...{ q, q_ms, r, trough, r_prime, qrs_area, j },
      p_peak: Math.max(...p),
      p_trough: Math.min(...p),
      st: at(waves.st) - at(waves.qrs_onset),
      st_slope: (1000 * (at(waves.st) - at(stStart))) / (waves.st - stStart || 1),
      t: t[tPeak],
      t_ms: tTimes[tPeak],
    };
  }

  /**
   * { key, title, verb, probability } for each change worth saying, the likeliest first.
   * Without a sex, one that depends on it comes once for each, with that `sex`.
   */
  changes(ecg, sites, sex) {
    const leads = Object.keys(ecg);
    const moved = {};
    for (const lead of leads) {
      const isSame = ecg[lead].every((value, frame) => value === this.original[lead][frame]);
      moved[lead] = isSame ? this.home[lead] : this.measured(lead, ecg[lead], sites);
    }
    const byDraw = (features) =>
      features[leads[0]].map((_, draw) => Object.fromEntries(leads.map((a) => [a, features[a][draw]])));
    const [before, after] = [byDraw(this.home), byDraw(moved)];
    const by = (whose) =>
      this.data.bySex[whose].map(({ key, title, criterion }) => {
        const steps = before.map((one, draw) => isMet(criterion, after[draw]) - isMet(criterion, one));
        const verb = steps.reduce((sum, step) => sum + step) > 0 ? "appears" : "vanishes";
        return { key, title, verb, probability: steps.filter(Boolean).length / steps.length };
      });
    const byBoth = (men, women) =>
      men.flatMap((his, i) => {
        const isAlike = his.verb === women[i].verb && his.probability === women[i].probability;
        return isAlike ? [his] : [{ ...his, sex: "male" }, { ...women[i], sex: "female" }];
      });
    return (sex ? by(sex) : byBoth(by("male"), by("female")))
      .filter(({ probability }) => probability >= this.data.worthSaying)
      .sort((a, b) => b.probability - a.probability);
  }
}
