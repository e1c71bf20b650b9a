// The strength at which half of the crossings are seen, from crossings of many strengths.

export interface Trial {
  db: number;
  seen: boolean;
}

/** Fits a logistic curve by maximum likelihood. `errorDb` is the standard error of its middle. */
export function detectionLevel(trials: Trial[]) {
  const middleDb = trials.reduce((sum, { db }) => sum + db, 0) / trials.length;
  let [offset, slope, errorDb] = [0, 0.5, NaN];
  const shareAt = (db: number) => 1 / (1 + Math.exp(-offset - slope * (db - middleDb)));
  for (let round = 0; round < 30; round++) {
    let [g0, g1, h00, h01, h11] = [0, 0, 0, 0, 0];
    for (const { db, seen } of trials) {
      const [x, share] = [db - middleDb, shareAt(db)];
      const [miss, weight] = [Number(seen) - share, share * (1 - share)];
      [g0, g1, h00, h01, h11] = [g0 + miss, g1 + miss * x, h00 + weight, h01 + weight * x, h11 + weight * x * x];
    }
    const determinant = h00 * h11 - h01 * h01;
    offset += (h11 * g0 - h01 * g1) / determinant;
    slope += (h00 * g1 - h01 * g0) / determinant;
    const at = -offset / slope;
    errorDb = Math.sqrt((h11 - 2 * at * h01 + at * at * h00) / determinant) / slope;
  }
  return {
    halfDb: middleDb - offset / slope,
    errorDb,
    nineInTenDb: middleDb + (Math.log(9) - offset) / slope,
  };
}
