/** A null, a NaN, or a value that a log axis cannot show leaves its point out, and breaks a line. */
export type Values = ArrayLike<number | null>;

export type Interval = readonly [number, number];

export interface Axis {
  /** With its unit, such as `Range (km)`. */
  readonly label: string;
  /** `time` takes milliseconds since 1970, and is labelled in UTC. Default: `linear`. */
  readonly scale?: 'linear' | 'log' | 'time';
  /** A limit that is left out is taken from the data. */
  readonly min?: number;
  readonly max?: number;
}

/** All of these can be told apart with the common colour blindnesses, and on a dark page. */
export const COLOURS = {
  blue: '#2a7fc9',
  red: '#dd5a1e',
  green: '#12a078',
  purple: '#b568b0',
  gold: '#d69a00',
  sky: '#56b4e9',
  grey: '#858c96',
} as const;

export type Colour = keyof typeof COLOURS;

interface Series {
  /** A layer with a label appears in the legend. */
  readonly label?: string;
  /** Default: the next in turn. */
  readonly colour?: Colour;
}

/** The ends of an error bar for each value. */
interface ErrorBars {
  readonly low?: Values;
  readonly high?: Values;
}

export interface LineLayer extends Series {
  readonly type: 'line';
  readonly x: Values;
  readonly y: Values;
  readonly dashed?: boolean;
}

export interface PointsLayer extends Series, ErrorBars {
  readonly type: 'points';
  readonly x: Values;
  readonly y: Values;
  /** Open circles, which mark a place without hiding it. */
  readonly rings?: boolean;
  /** How many points the panel has in all. The more there are, the smaller each is drawn. Default: this layer's. */
  readonly among?: number;
}

export interface HistogramLayer extends Series, ErrorBars {
  readonly type: 'histogram';
  /** One more than there are values. */
  readonly edges: ArrayLike<number>;
  readonly y: Values;
  /** Steps with no fill, for laying one histogram over another. */
  readonly outline?: boolean;
}

/** Shaded intervals of one axis. They do not widen it. */
export interface ZonesLayer extends Series {
  readonly type: 'zones';
  readonly axis: 'x' | 'y';
  readonly intervals: readonly Interval[];
}

/** A dashed line across the panel, at one value of `axis`. */
export interface RuleLayer extends Series {
  readonly type: 'rule';
  readonly axis: 'x' | 'y';
  readonly value: number;
}

/** Cells that are equally spaced on the panel's axes. A NaN is left clear. */
export interface HeatMapLayer {
  readonly type: 'heatmap';
  readonly x: Interval;
  readonly y: Interval;
  /** From left to right; each runs from the bottom up, and all have one length. */
  readonly columns: readonly ArrayLike<number>[];
  /** The colour bar. */
  readonly z: Axis;
}

export type Layer = LineLayer | PointsLayer | HistogramLayer | ZonesLayer | RuleLayer | HeatMapLayer;

export interface Panel {
  readonly title?: string;
  readonly x: Axis;
  readonly y: Axis;
  /** Drawn in order. */
  readonly layers: readonly Layer[];
  /** Of the plotting area. Default: 220. */
  readonly heightPx?: number;
}

export interface Figure {
  readonly title: string;
  /** Small lines under the title. */
  readonly notes?: readonly string[];
  readonly panels: readonly Panel[];
  /** Panels fill the rows from the left. Default: 1. */
  readonly columns?: number;
  /** All panels get the same x limits, and only the lowest of a column is labelled. */
  readonly sharedX?: boolean;
  /** Default: 720. */
  readonly widthPx?: number;
}
