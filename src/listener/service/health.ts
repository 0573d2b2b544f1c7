import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onAbort, within } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import { metricsText, type Monitored } from './metrics.ts';
import type { ListenerStatus } from './status.ts';

/** Idle clients must not use up the descriptors that jobs need. */
const MOST_CONNECTIONS = 64;
const IDLE_MS = 10_000;
/** How old a check of the managers' access may be, and how long an answer waits for a new one. */
const [FRESH_MS, CHECK_MS] = [5000, 500];

/** Serves /health and /metrics until the signal aborts. */
export async function serveHealth(
  { host, port }: { host: string; port: number },
  monitored: Monitored,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  const server = createServer(({ method, url = '' }, response) => {
    void answer(method, url.split('?')[0], monitored).then(([status, type, body]) => {
      const headers = { 'content-type': type, 'cache-control': 'no-store', allow: 'GET, HEAD' };
      response.writeHead(status, headers).end(body);
    });
  }).setTimeout(IDLE_MS);
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new GorgonError(`Cannot serve /health on ${host}, port ${port}: ${explain(error)}`, {
      hint: 'Give each listener a free "health_port", and an address of this machine as "health_host".',
    });
  }
  server.on('error', (error) => logger.warn({ reason: explain(error) }, 'the health port has failed'));
  logger.info({ host, port: (server.address() as AddressInfo).port }, 'serving /health and /metrics');
  onAbort(signal, () => server.close().closeAllConnections());
}

async function answer(
  method: string | undefined,
  path: string | undefined,
  monitored: Monitored,
): Promise<[status: number, type: string, body: string]> {
  if (method !== 'GET' && method !== 'HEAD') return [405, 'text/plain', 'Use GET.\n'];
  if (path === '/metrics') return [200, 'text/plain; version=0.0.4; charset=utf-8', metricsText(monitored)];
  if (path !== '/health') return [404, 'text/plain', 'There are /health and /metrics.\n'];
  const { name, version, slots, status } = monitored;
  await within(CHECK_MS, status.access.check(FRESH_MS));
  const problem = publicProblem(status);
  const { busy, running, waiting } = status.load;
  const body = { status: status.phase, name, version, slots, busy, jobs: { running, waiting }, problem };
  return [status.hasBroker ? 200 : 503, 'application/json', `${JSON.stringify(body)}\n`];
}

/** The port has no login. So of the reason it gives only the broker's own words, less the names in them. */
function publicProblem({ problem, access }: ListenerStatus): string | undefined {
  if (problem === undefined) return undefined;
  const words = /\b[A-Z_]+ - .*/.exec(problem)?.[0].replaceAll(/'[^']*'|"[^"]*"/g, '…');
  const what = problem === access.problem ? 'Its managers cannot connect.' : 'It cannot use the broker.';
  return `${what} ${words ?? 'Its log says why.'}`;
}
