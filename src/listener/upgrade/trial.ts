import { join } from 'node:path';
import { v4 as uuid } from 'uuid';
import { onAbort, repeat } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { clip } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import { subscribeOrFail } from '../../broker/deadlines.ts';
import { oneAtATime } from '../../broker/messaging.ts';
import { decode } from '../../protocol/codec.ts';
import { addresses } from '../../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretMismatch } from '../../protocol/ping.ts';
import type { Installation } from './store.ts';

/** Tells a listener that it is on trial, and names its scratch folder. Every version honours it. */
export const TRIAL_VARIABLE = 'GORGON_TRIAL';

const TIMEOUT_MS = 60_000;
const PING_MS = 100;
const SHOWN_CHARS = 4000;

export interface Trial {
  broker: Broker;
  /** With these two, `gorgon listen` finds this listener's config and broker. */
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** Starts it as a listener, in a cluster of its own, and throws unless it answers a ping there. */
export async function trialRun(
  { root, version }: Installation,
  { broker, args, env }: Trial,
  scratch: string,
  signal: AbortSignal,
): Promise<void> {
  const asker = uuid();
  const cluster = `trial-${asker}`;
  const over = new AbortController();
  let answered = false;
  const answers = await subscribeOrFail(
    broker,
    [addresses.pong(asker)],
    (envelope) => {
      const answer = decode(pong, envelope, PING_VERSION);
      if (!answer.ok || secretMismatch(asker, answer.message, broker.sign)) return;
      answered = true;
      over.abort();
    },
    signal,
  );
  const release = onAbort(signal, () => over.abort(signal.reason));
  const ping = encodePing({ type: 'ping', asker });
  repeat(
    PING_MS,
    over.signal,
    oneAtATime(() => broker.publish(addresses.ping(cluster), ping, over.signal)),
  );
  try {
    const { ending, output } = await runCommand(
      [process.execPath, join(root, 'bin', 'gorgon.js'), 'listen', ...args, '--cluster', cluster],
      {
        cwd: process.cwd(),
        env: { ...env, [TRIAL_VARIABLE]: scratch },
        timeoutMs: TIMEOUT_MS,
        signal: over.signal,
      },
    );
    const reason = `Version ${version} does not start: it answered no ping, and ${ending}.`;
    throw new GorgonError(`${reason}\n${clip(output, SHOWN_CHARS)}`.trimEnd());
  } catch (error) {
    if (!answered) throw error;
  } finally {
    over.abort();
    release();
    await answers.close();
  }
}
