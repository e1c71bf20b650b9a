import { drawHeatMap } from './heat-map.js';
import type { Scale } from './scale.js';
import { element, px } from './svg.js';
import type { HistogramLayer, Layer, LineLayer, PointsLayer, Values } from './types.js';

const DASHES = '5 4';
const RING = 'm-10 0a10 10 0 0 0 20 0a10 10 0 0 0-20 0';

/** What a layer asks of one axis: values that may touch the frame, and values that should not. */
export function layerExtent(layer: Layer, axis: 'x' | 'y'): { exact: Values[]; padded: Values[] } {
  switch (layer.type) {
    case 'zones':
      return { exact: [], padded: [] };
    case 'rule':
      return { exact: [], padded: layer.axis === axis ? [[layer.value]] : [] };
    case 'heatmap':
      return { exact: [layer[axis]], padded: [] };
    case 'line':
      return axis === 'x' ? { exact: [layer.x], padded: [] } : { exact: [], padded: [layer.y] };
    case 'points':
      return { exact: [], padded: axis === 'x' ? [layer.x] : [layer.y, layer.low ?? [], layer.high ?? []] };
    case 'histogram':
      if (axis === 'x') return { exact: [layer.edges], padded: [] };
      return { exact: [], padded: [layer.y, layer.low ?? [], layer.high ?? []] };
  }
}

const stroke = (d: string, colour: string, widthPx: number, more = {}): string =>
  d && element('path', { d, fill: 'none', stroke: colour, 'stroke-width': widthPx, ...more });

/** Viewers draw nothing at all where a coordinate is huge. */
const bounded = (valuePx: number): number => px(Math.max(-1e5, Math.min(1e5, valuePx)));

function drawLine(layer: LineLayer, colour: string, x: Scale, y: Scale): string {
  let d = '';
  let joined = false;
  for (let i = 0; i < layer.x.length; i++) {
    const [left, top] = [x.toPx(layer.x[i]), y.toPx(layer.y[i])];
    const shown = !Number.isNaN(left + top);
    if (shown) d += `${joined ? 'L' : 'M'}${bounded(left)} ${bounded(top)}`;
    joined = shown;
  }
  return stroke(d, colour, layer.x.length > 400 ? 1 : 1.6, {
    'stroke-linejoin': 'round',
    'stroke-dasharray': layer.dashed ? DASHES : undefined,
  });
}

function errorBars(layer: PointsLayer | HistogramLayer, centrePx: (i: number) => number, y: Scale): string {
  const { low, high } = layer;
  if (!low || !high) return '';
  let d = '';
  for (let i = 0; i < layer.y.length; i++) {
    if (Number.isNaN(centrePx(i) + y.toPx(layer.y[i]) + y.toPx(high[i]))) continue;
    // A bar that reaches zero on a log axis runs off the bottom.
    const bottom = y.toPx(Math.max(low[i] ?? -Infinity, y.limits[0]));
    d += `M${bounded(centrePx(i))} ${px(bottom)}V${bounded(y.toPx(high[i]))}`;
  }
  return d;
}

function drawPoints(layer: PointsLayer, colour: string, x: Scale, y: Scale): string {
  const dots = new Set<string>();
  const mark = layer.rings ? RING : 'h.01';
  for (let i = 0; i < layer.x.length; i++) {
    const [left, top] = [x.toPx(layer.x[i]), y.toPx(layer.y[i])];
    if (!Number.isNaN(left + top)) dots.add(`M${bounded(left)} ${bounded(top)}${mark}`);
  }
  const count = layer.among ?? dots.size;
  const widthPx = layer.rings ? 1.5 : count > 1500 ? 2 : count > 150 ? 3 : 5;
  const bars = errorBars(layer, (i) => x.toPx(layer.x[i]), y);
  return stroke(bars, colour, 1) + stroke([...dots].join(''), colour, widthPx, { 'stroke-linecap': 'round' });
}

function drawHistogram(layer: HistogramLayer, colour: string, x: Scale, y: Scale): string {
  const base = px(y.toPx(Math.max(0, y.limits[0])));
  const edgePx = (i: number): number => bounded(x.toPx(layer.edges[i]));
  let d = '';
  for (let i = 0; i < layer.y.length; i++) {
    const top = bounded(y.toPx(layer.y[i]));
    if (Number.isNaN(top)) continue;
    if (i === 0 || Number.isNaN(y.toPx(layer.y[i - 1]))) d += `M${edgePx(i)} ${base}`;
    d += `V${top}H${edgePx(i + 1)}`;
    if (i + 1 === layer.y.length || Number.isNaN(y.toPx(layer.y[i + 1]))) d += `V${base}`;
  }
  const bars = errorBars(layer, (i) => (edgePx(i) + edgePx(i + 1)) / 2, y);
  const fill = layer.outline ? {} : { fill: colour, 'fill-opacity': 0.28 };
  return stroke(d, colour, 1.3, fill) + stroke(bars, colour, 1, { 'stroke-opacity': 0.8 });
}

export function drawLayer(layer: Layer, colour: string, x: Scale, y: Scale): string {
  const [left, right] = x.limits.map((limit) => px(x.toPx(limit)));
  const [bottom, top] = y.limits.map((limit) => px(y.toPx(limit)));
  switch (layer.type) {
    case 'line':
      return drawLine(layer, colour, x, y);
    case 'points':
      return drawPoints(layer, colour, x, y);
    case 'histogram':
      return drawHistogram(layer, colour, x, y);
    case 'heatmap':
      return drawHeatMap(layer, x, y);
    case 'rule': {
      const at = bounded((layer.axis === 'x' ? x : y).toPx(layer.value));
      const d = layer.axis === 'x' ? `M${at} ${top}V${bottom}` : `M${left} ${at}H${right}`;
      return Number.isNaN(at) ? '' : stroke(d, colour, 1.2, { 'stroke-dasharray': DASHES });
    }
    case 'zones': {
      const scale = layer.axis === 'x' ? x : y;
      const clamp = (value: number): number =>
        px(scale.toPx(Math.max(scale.limits[0], Math.min(scale.limits[1], value))));
      const boxes = layer.intervals.map((interval) => {
        const [from, to] = interval.map(clamp);
        if (!(Math.abs(to - from) > 0)) return '';
        return layer.axis === 'x'
          ? `M${from} ${top}H${to}V${bottom}H${from}z`
          : `M${left} ${from}H${right}V${to}H${left}z`;
      });
      const d = boxes.join('');
      return d && element('path', { d, fill: colour, 'fill-opacity': 0.22 });
    }
  }
}

/** The sample of a layer in a legend: 16 px wide, centred on `middle`. */
export function drawSwatch(layer: Layer, colour: string, left: number, middle: number): string {
  if (layer.type === 'points') {
    const paint = layer.rings ? { r: 5, fill: 'none', stroke: colour, 'stroke-width': 1.5 } : { r: 3, fill: colour };
    return element('circle', { cx: left + 10, cy: middle, ...paint });
  }
  if (layer.type === 'zones' || (layer.type === 'histogram' && !layer.outline)) {
    return element('rect', { x: left, y: middle - 5, width: 16, height: 10, fill: colour, 'fill-opacity': 0.3 });
  }
  const dashed = layer.type === 'rule' || (layer.type === 'line' && layer.dashed);
  return stroke(`M${px(left)} ${px(middle)}h16`, colour, 1.8, { 'stroke-dasharray': dashed ? '4 2' : undefined });
}
