// What the search that will run is to find.
import type { Forecast, DetectionLevel } from '../../campaign/forecast.js';
import { significant } from '../../publish/report/words.js';
import { tableLines } from '../table.js';

export interface Outlook {
  readonly half_seen: DetectionLevel & {
    readonly method: string;
    readonly threshold: number;
    readonly by_range: readonly DetectionLevel[];
  };
  readonly hours: number;
  readonly forecast: Forecast | null;
}

export function outlookJson({ half_seen, hours, forecast }: Outlook): object {
  if (!forecast) return { half_seen };
  const { events, crossings, byAltitude, overDiameter } = forecast;
  return {
    half_seen,
    predicted_events: events,
    forecast: { hours, crossings, by_altitude: byAltitude, over_diameter: overDiameter },
  };
}

export function* outlookText({ half_seen: detectionLevel, hours, forecast }: Outlook): Generator<string> {
  const {
    method,
    threshold,
    range_km: rangeKm,
    enr_db: enrDb,
    rcs_cm2: rcsCm2,
    diameter_cm: diameterCm,
  } = detectionLevel;
  yield `\nThe ${method} search: threshold MF/σ ${threshold.toFixed(2)}; at ${rangeKm} km `;
  if (enrDb === null) yield 'it is blind or does not look. Give another --range-km.\n';
  else yield `half are seen at ENR ${enrDb.toFixed(1)} dB, in 0.3 s at the peak of a crossing\n`;
  if (rcsCm2 !== null)
    yield `  On the axis that is ${significant(100 * rcsCm2)} mm², or a sphere of ${diameterCm!.toFixed(2)} cm, with all losses but clutter's\n`;
  if (!forecast) return;
  yield `\nForecast for ${hours} h: ${significant(forecast.events)} events, side lobes included, `;
  yield `of ${significant(forecast.crossings)} crossings of the half-power beam\n`;
  const events = { title: 'Events', decimals: 1, value: (row: { events: number }) => row.events };
  yield* tableLines<Forecast['byAltitude'][number]>(
    [{ title: 'Altitude', unit: 'km', decimals: 0, value: (row) => `${row.from_km}–${row.to_km}` }, events],
    forecast.byAltitude.filter((row) => row.events >= 0.05),
  );
  yield '\n';
  yield* tableLines<Forecast['overDiameter'][number]>(
    [{ title: 'Showing over', unit: 'cm', decimals: 0, value: (row) => row.diameter_cm }, events],
    forecast.overDiameter,
  );
}
