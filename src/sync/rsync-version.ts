// Which rsyncs can serve a listener or be the file server's daemon. On the originator, older ones do too.
import { text } from 'node:stream/consumers';
import { TIMED_OUT, unlessAborted, within } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { findProgram } from '../base/process/find-program.ts';
import { startRsync } from './rsync.ts';

const ANSWER_MS = 10_000;

/**
 * Throws when rsync is missing or too old for `role`. One that does not say what it is gets the benefit of the
 * doubt. macOS's openrsync would hang as the receiver through the broker, and cannot read the daemon's config.
 */
export async function requireModernRsync(
  role: 'listener' | 'file server',
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<void> {
  const rsync = await startRsync(['--version'], '/', env);
  const ended = Promise.all([text(rsync.child.stdout), rsync.exited]);
  const answer = await unlessAborted(within(ANSWER_MS, ended), signal).finally(rsync.stop);
  // OpenBSD's openrsync answers on stderr.
  const found = answer === TIMED_OUT ? undefined : oldRsyncIn(`${answer[0]}\n${answer[1].errorText}`);
  if (!found) return;
  throw new GorgonError(`A ${role} needs rsync 3.1 or later, and ${findProgram('rsync', env)} is ${found}.`, {
    kind: 'sync',
    hint: `Install it (on macOS: brew install rsync), and start the ${role} again with that one first on its PATH.`,
  });
}

function oldRsyncIn(versionText: string): string | undefined {
  if (/^openrsync\b/m.test(versionText)) return 'openrsync';
  const [, version, major, minor] = /^rsync +version v?((\d+)\.(\d+)\S*)/m.exec(versionText) ?? [];
  return Number(major) < 3 || (major === '3' && minor === '0') ? `rsync ${version}` : undefined;
}
