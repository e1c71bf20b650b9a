import { COLOUR_BAR_PX, drawColourBar } from './heat-map.js';
import { drawLayer, drawSwatch, layerExtent } from './layers.js';
import { axisLimits, makeScale, type Scale } from './scale.js';
import { element, escapeText, FONT_PX, px, text, textWidthPx, wrap } from './svg.js';
import { COLOURS, type Figure, type Interval, type Panel } from './types.js';

export type { Axis, Colour, Figure, Interval, Layer, Panel } from './types.js';

const LINE_PX = 17;
const EDGE_PX = 6;
const RIGHT_PX = 22;
const TICK_FONT_PX = 11;
const Y_SPACING_PX = 42;

const heightOf = (panel: Panel): number => panel.heightPx ?? 220;

function limitsOf(panels: readonly Panel[], name: 'x' | 'y'): Interval {
  const layers = panels.flatMap((panel) => panel.layers);
  const extents = layers.map((layer) => layerExtent(layer, name));
  const axis = panels[0][name];
  const fromZero = name === 'y' && axis.scale !== 'log' && layers.some((layer) => layer.type === 'histogram');
  return axisLimits(
    fromZero ? { ...axis, min: axis.min ?? 0 } : axis,
    extents.flatMap((extent) => extent.exact),
    extents.flatMap((extent) => extent.padded),
  );
}

function layerColours(panel: Panel): string[] {
  const cycle = Object.values(COLOURS);
  let next = 0;
  return panel.layers.map((layer) => {
    if (layer.type === 'heatmap') return 'none';
    if (layer.colour) return COLOURS[layer.colour];
    return layer.type === 'zones' || layer.type === 'rule' ? COLOURS.grey : cycle[next++ % cycle.length];
  });
}

/** A panel's title and legend. They stand above the frame, where they can hide no data. */
function heading(panel: Panel, [left, right]: Interval, top: number): { svg: string; heightPx: number } {
  const titles = panel.title ? wrap(panel.title, right - left) : [];
  let svg = titles.map((line, i) => text(line, left, top + 12 + i * LINE_PX, { 'font-weight': 'bold' })).join('');
  let lines = titles.length;
  let at = lines > 0 ? left + textWidthPx(titles[lines - 1]) + 18 : Infinity;
  const colours = layerColours(panel);
  panel.layers.forEach((layer, i) => {
    if (layer.type === 'heatmap' || !layer.label) return;
    if (layer.type === 'zones') {
      const [low, high] = limitsOf([panel], layer.axis);
      if (!layer.intervals.some(([from, to]) => from < high && to > low)) return;
    }
    const widthPx = 21 + textWidthPx(layer.label, TICK_FONT_PX);
    if (at + widthPx > right) {
      at = left;
      lines = lines + 1;
    }
    const baseline = top + 12 + (lines - 1) * LINE_PX;
    svg += drawSwatch(layer, colours[i], at, baseline - 4);
    svg += text(layer.label, at + 21, baseline, { 'font-size': TICK_FONT_PX });
    at += widthPx + 10;
  });
  return { svg, heightPx: lines * LINE_PX + 2 };
}

function drawPanel(panel: Panel, x: Scale, y: Scale, xLabelled: boolean, yLabelPx: number): string {
  const [left, right] = x.limits.map((limit) => px(x.toPx(limit)));
  const [bottom, top] = y.limits.map((limit) => px(y.toPx(limit)));
  const box = { x: left, y: top, width: px(right - left), height: px(bottom - top) };
  let [grid, marks, numbers] = ['', '', ''];
  for (const { value, label } of x.ticks) {
    const at = px(x.toPx(value));
    marks += `M${at} ${bottom}v${label ? 4 : 2}`;
    if (label) grid += `M${at} ${top}V${bottom}`;
    const fits = at + textWidthPx(label, TICK_FONT_PX) / 2 <= right + RIGHT_PX;
    if (xLabelled && fits) numbers += text(label, at, bottom + 16, { 'text-anchor': 'middle' });
  }
  for (const { value, label } of y.ticks) {
    const at = px(y.toPx(value));
    marks += `M${left} ${at}h${label ? -4 : -2}`;
    if (label) grid += `M${left} ${at}H${right}`;
    numbers += text(label, left - 6, at + 4, { 'text-anchor': 'end' });
  }
  const colours = layerColours(panel);
  const layers = panel.layers.map((layer, i) => drawLayer(layer, colours[i], x, y)).join('');
  const heatMap = panel.layers.find((layer) => layer.type === 'heatmap');
  const ink = { fill: 'none', stroke: 'currentColor' };
  return [
    element('path', { d: grid, ...ink, 'stroke-opacity': 0.09 }),
    // An inner <svg> clips with no id, so that many figures can share one page.
    element('svg', { ...box, viewBox: Object.values(box).join(' '), overflow: 'hidden' }, layers),
    element('path', { d: `M${left} ${top}H${right}V${bottom}H${left}z${marks}`, ...ink, 'stroke-opacity': 0.6 }),
    element('g', { 'font-size': TICK_FONT_PX }, numbers),
    xLabelled ? text(panel.x.label, (left + right) / 2, bottom + 33, { 'text-anchor': 'middle' }) : '',
    text(panel.y.label, -(top + bottom) / 2, yLabelPx, { transform: 'rotate(-90)', 'text-anchor': 'middle' }),
    heatMap ? drawColourBar(heatMap, right, [bottom, top]) : '',
  ].join('');
}

/**
 * A standalone SVG with no script, style sheet or outside reference. Its ink is `currentColor` and its background
 * has the class `paper`, so a page that holds it can restyle both.
 */
export function renderFigure(figure: Figure): string {
  const { panels, widthPx = 720 } = figure;
  const columns = Math.max(1, Math.min(figure.columns ?? 1, panels.length));
  let svg = '';
  let top = EDGE_PX;
  for (const line of wrap(figure.title, widthPx - 2 * EDGE_PX, 15)) {
    svg += text(line, EDGE_PX, (top += 19) - 5, { 'font-size': 14, 'font-weight': 'bold' });
  }
  for (const line of (figure.notes ?? []).flatMap((note) => wrap(note, widthPx - 2 * EDGE_PX, TICK_FONT_PX))) {
    svg += text(line, EDGE_PX, (top += 15) - 3, { 'font-size': TICK_FONT_PX, 'fill-opacity': 0.75 });
  }
  top += 8;

  const yLimits = panels.map((panel) => limitsOf([panel], 'y'));
  const yTicks = panels.flatMap((panel, i) => makeScale(panel.y, yLimits[i], [heightOf(panel), 0], Y_SPACING_PX).ticks);
  const leftPx = EDGE_PX + 25 + Math.max(12, ...yTicks.map((tick) => textWidthPx(tick.label, TICK_FONT_PX)));
  const hasBar = panels.some((panel) => panel.layers.some((layer) => layer.type === 'heatmap'));
  const rightPx = hasBar ? COLOUR_BAR_PX + EDGE_PX : RIGHT_PX;
  const cellPx = widthPx / columns;
  const spanPx = (column: number): Interval => [column * cellPx + leftPx, (column + 1) * cellPx - rightPx];

  for (let first = 0; first < panels.length; first += columns) {
    const row = panels.slice(first, first + columns);
    const headings = row.map((panel, column) => heading(panel, spanPx(column), top));
    const frameTop = top + Math.max(...headings.map((each) => each.heightPx));
    row.forEach((panel, column) => {
      const i = first + column;
      const xLimits = limitsOf(figure.sharedX ? panels : [panel], 'x');
      const x = makeScale(panel.x, xLimits, spanPx(column), panel.x.scale === 'time' ? 95 : 72);
      const y = makeScale(panel.y, yLimits[i], [frameTop + heightOf(panel), frameTop], Y_SPACING_PX);
      const labelled = !figure.sharedX || i + columns >= panels.length;
      svg += headings[column].svg + drawPanel(panel, x, y, labelled, column * cellPx + EDGE_PX + 10);
      top = Math.max(top, frameTop + heightOf(panel) + (labelled ? 42 : 12));
    });
  }

  const size = { width: widthPx, height: Math.ceil(top) };
  const root = {
    xmlns: 'http://www.w3.org/2000/svg',
    'xmlns:xlink': 'http://www.w3.org/1999/xlink',
    ...size,
    viewBox: `0 0 ${size.width} ${size.height}`,
    role: 'img',
    color: '#1b1f24',
    fill: 'currentColor',
    'font-family': 'Helvetica, Arial, Liberation Sans, sans-serif',
    'font-size': FONT_PX,
  };
  const paper = element('rect', { class: 'paper', ...size, fill: '#fff' });
  return `${element('svg', root, element('title', {}, escapeText(figure.title)) + paper + svg)}\n`;
}
