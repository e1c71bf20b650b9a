/** Three scatterers at one distance from an axis that lies across every line of sight that the tests use. */
export const ring = (radiusM: number, spinHz: number) => ({
  sizeM: 2 * radiusM,
  spinHz,
  axis: [1, 0, 0],
  scatterers: [0, 1.9, 4.4].map((angle, n) => ({
    positionM: [0, radiusM * Math.cos(angle), radiusM * Math.sin(angle)],
    amplitude: 1 - 0.15 * n,
    phaseRad: 2.1 * n * n,
  })),
});
