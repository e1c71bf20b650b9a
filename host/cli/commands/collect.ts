import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { InputError, messageOf } from '../../base/errors.js';
import { collect } from '../../fleet/collect.js';
import type { DemoFleet } from '../../fleet/demo.js';
import { brokerName } from '../../publish/mqtt/broker.js';
import { createLog, Secrets } from '../../unit/health/log.js';
import { integerArgument, numberArgument } from '../arguments.js';
import { addBrokerOptions, type BrokerFlags, brokerFrom, prefixFrom } from '../broker-options.js';
import { print } from '../output.js';
import { addPageOptions, type PageFlags, tokenFrom } from '../page-options.js';

const USUAL_PORT = 8090;

interface CollectFlags extends BrokerFlags, PageFlags {
  readonly data: string;
  readonly port?: number;
  readonly silentS: number;
  readonly demo?: boolean;
}

function greeting(demo: DemoFleet, pageUrl: string | null, data: string): string {
  return [
    'Three simulated units and their collector are running. Ctrl-C stops them.',
    ...(pageUrl ? [`  Page    ${pageUrl}`] : []),
    `  Broker  ${brokerName(demo.broker)}`,
    `  Data    ${data}`,
    ...demo.units.map(({ id, pid }) => `  Unit    ${id} ("kill ${pid}" silences it)`),
    '',
  ].join('\n');
}

async function startDemo(data: string, prefix: string): Promise<DemoFleet> {
  const { startDemoFleet } = await import('../../fleet/demo.js');
  return startDemoFleet(data, prefix).catch((error: unknown) => {
    throw new InputError(
      `Cannot start the demo in ${data}: ${messageOf(error)}`,
      'Give a folder that you may write to.',
    );
  });
}

async function run(flags: CollectFlags): Promise<void> {
  // On a large computer V8 lets garbage grow to four times what is in use, and a backlog makes little else.
  setFlagsFromString('--heap-growing-percent=50');
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopping.abort());
  const { data, host, port, silentS } = flags;
  const [prefix, token] = [prefixFrom(flags), tokenFrom(flags)];
  const demo = flags.demo ? await startDemo(data, prefix) : null;
  const broker = demo?.broker ?? brokerFrom(flags);
  const secrets = new Secrets();
  secrets.add(broker.password, token);
  const log = createLog(demo ? 'error' : 'info', secrets);
  const page = port === 0 ? null : { host, port: port ?? USUAL_PORT, token, orAnyPort: port === undefined };
  const started = (pageUrl: string | null): void => {
    log.info({ page: pageUrl, broker: brokerName(broker) }, 'Started');
    if (demo) print(greeting(demo, pageUrl, data)).catch((error: unknown) => log.error(messageOf(error)));
  };
  try {
    await collect({ dataDir: data, broker, prefix, silentS, page, log, signal: stopping.signal, started });
    log.info('Stopped');
  } finally {
    await demo?.stop();
  }
}

export function define(command: Command): void {
  command
    .requiredOption('--data <dir>', 'the store; it is made if need be')
    .option('--port <number>', `the page's port; 0 turns it off (default: ${USUAL_PORT})`, integerArgument(0, 65_535));
  addPageOptions(command);
  command
    .option('--silent-s <seconds>', 'a unit is silent when unheard for this long', numberArgument(1, 86_400), 90)
    .addOption(
      new Option('--demo', 'start a broker and three simulated units here, and gather those').conflicts('url'),
    );
  addBrokerOptions(command);
  command.action(run);
}
