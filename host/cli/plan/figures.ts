import { renderFigure, type Colour, type Layer } from '../../publish/plots/figure.js';
import type { Chart } from '../../sensitivity/plan-curves.js';
import type { Plan } from '../../sensitivity/plan.js';

const COLOURS: readonly Colour[] = ['blue', 'red', 'green', 'purple'];

function marks({ name }: Chart, plan: Plan): Layer[] {
  if (name === 'diameter-by-range') {
    return [{ type: 'zones', axis: 'x', intervals: plan.half_blind_zones_km, label: 'more than half blind' }];
  }
  if (name.startsWith('false-alarms')) {
    return [{ type: 'rule', axis: 'y', value: plan.search.false_alarm_h, label: `${plan.search.false_alarm_h} h` }];
  }
  if (name.startsWith('enr')) {
    return [
      {
        type: 'rule',
        axis: 'y',
        value: Math.sqrt(plan.sensitivity[0].coherent.threshold ** 2 - 1),
        label: 'threshold',
      },
    ];
  }
  return [{ type: 'rule', axis: 'y', value: 0.5 }];
}

/** An integration time keeps its colour from chart to chart, and non-coherent curves are dashed. */
export function chartAsSvg(chart: Chart, plan: Plan, note: string): string {
  const lines = chart.curves.map(({ label, coherent, x, y }): Layer => {
    const row = plan.sensitivity.findIndex(({ integration_s }) => label.startsWith(`${integration_s} s `));
    return { type: 'line', label, x, y, dashed: !coherent, colour: COLOURS[row] ?? 'gold' };
  });
  return renderFigure({
    title: chart.title,
    notes: [note],
    panels: [
      {
        x: { label: chart.x_label, scale: chart.name.startsWith('enr') ? 'log' : 'linear' },
        y: { label: chart.y_label, scale: /^(enr|false-alarms)/.test(chart.name) ? 'log' : 'linear' },
        layers: [...marks(chart, plan), ...lines],
        heightPx: 320,
      },
    ],
  });
}
