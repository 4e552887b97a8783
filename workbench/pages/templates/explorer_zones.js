// The safe zones at any limit, from the RMSE along rays that sensitivity/zones.py has computed.

class Zones {
  constructor({ rays, stopsMm, rmseUv, points }) {
    Object.assign(this, { rays, stopsMm, rmseUv: unpack(rmseUv), points: unpack(points) });
  }

  /** The edge of the index-th electrode's zone as pairs of points, and the least distance to it. */
  outline(index, limitUv) {
    const edge = Array.from({ length: this.rays }, (_, ray) => this.end(index * this.rays + ray, limitUv));
    // Where a ray never reaches the limit, the zone is open.
    const segments = edge.flatMap((one, ray) => {
      const next = edge[(ray + 1) % this.rays];
      return one && next ? [[one.point, next.point]] : [];
    });
    return { segments, radius: Math.min(...edge.map((one) => one?.mm ?? Infinity)) };
  }

  /** The point so many mm along the skin from the index-th electrode, at a bearing in degrees. */
  along(index, bearing, mm) {
    const after = Math.max(1, this.stopsMm.findIndex((stop) => stop >= mm));
    const share = (mm - this.stopsMm[after - 1]) / (this.stopsMm[after] - this.stopsMm[after - 1]);
    const at = 3 * ((index + bearing / 360) * this.rays * this.stopsMm.length + after);
    return [0, 1, 2].map((k) => (1 - share) * this.points[Math.round(at) - 3 + k] + share * this.points[Math.round(at) + k]);
  }

  /** Where a ray first reaches the limit, or null. */
  end(ray, limitUv) {
    const first = ray * this.stopsMm.length;
    const rmse = this.rmseUv.subarray(first, first + this.stopsMm.length);
    const after = rmse.findIndex((uv) => uv >= limitUv);
    if (after < 1) return null;
    const share = (limitUv - rmse[after - 1]) / (rmse[after] - rmse[after - 1]);
    const between = (at) => at(after - 1) + share * (at(after) - at(after - 1));
    return {
      mm: between((stop) => this.stopsMm[stop]),
      point: [0, 1, 2].map((axis) => between((stop) => this.points[3 * (first + stop) + axis])),
    };
  }
}
