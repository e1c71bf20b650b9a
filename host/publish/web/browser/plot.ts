import { get } from './client.js';
import { h, type ComponentChildren } from './preact.js';

/** The SVG is the server's own, in which all text is escaped. */
export function figureCard(svg: string, caption: string, save: object, classes = ''): ComponentChildren {
  return h(
    'figure',
    { class: `card ${classes}` },
    h('div', { class: 'plot', dangerouslySetInnerHTML: { __html: svg } }),
    h('figcaption', null, `${caption} `, h('a', save, 'Save as SVG')),
  );
}

export const plotWidthPx = (element: Element): number => Math.max(260, Math.min(2000, element.clientWidth));

/** A figure that the server draws to the width of its place, so that its text is as large on a phone as on a desk. */
export class Plot {
  private holder: Element | null = null;
  /** Null where the server has nothing to draw. */
  private svg: string | null = '';
  private shown = '';

  constructor(
    private readonly path: string,
    private readonly caption: string,
  ) {}

  /** Fetches the figure again if its place has a new width, or `revision` is new. */
  async load(revision = ''): Promise<void> {
    if (!this.holder) return;
    const url = `${this.path}${this.path.includes('?') ? '&' : '?'}width=${plotWidthPx(this.holder)}`;
    if (url + revision === this.shown) return;
    const response = await get(url);
    this.svg = response.status === 204 ? null : await response.text();
    this.shown = url + revision;
  }

  /** With `instead`, that sentence takes the figure's place. */
  view(instead?: string): ComponentChildren {
    const sentence = instead ?? (this.svg === null ? 'Nothing to draw yet.' : null);
    const drawn = { key: 'svg', dangerouslySetInnerHTML: { __html: this.svg ?? '' } };
    return h(
      'figure',
      { class: 'card' },
      h(
        'div',
        { ref: this.hold },
        sentence ? h('p', { class: 'quiet blank' }, sentence) : h('div', { class: 'plot', ...drawn }),
      ),
      !sentence && h('figcaption', null, `${this.caption} `, h('a', { href: this.path, download: '' }, 'Save as SVG')),
    );
  }

  private readonly hold = (element: Element | null): void => {
    this.holder = element;
  };
}
