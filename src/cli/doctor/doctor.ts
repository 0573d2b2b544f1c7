import { basename } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../../base/process/environment.ts';
import { startReaper } from '../../base/process/reaper.ts';
import { catchSignals } from '../../base/process/signals.ts';
import { plural } from '../../base/text/text.ts';
import { RefusedError } from '../../broker/amqp/errors.ts';
import type { Broker } from '../../broker/broker.ts';
import { loadCluster } from '../../config/cluster.ts';
import { LISTENER_FILE, locate, PROJECT_FILE } from '../../config/locate.ts';
import { missingConnectionAdvice } from '../../config/missing-secret.ts';
import { secretFileOf } from '../../config/read-config.ts';
import { checkManagers, checkRsync, checkSecret, checkVersions } from '../../fleet/doctor/checks.ts';
import { failure, findingText, ok, warning, type Finding } from '../../fleet/doctor/findings.ts';
import { checkNodes } from '../../fleet/doctor/nodes.ts';
import { pingCluster } from '../../fleet/ping.ts';
import { withDistinctNames } from '../../protocol/listener-names.ts';
import { PROTOCOL_VERSION } from '../../protocol/codec.ts';
import { describeConnection } from '../../protocol/connection.ts';
import { requireModernRsync } from '../../sync/rsync-version.ts';
import { connect } from '../connect.ts';
import { EXIT } from '../exit-codes.ts';
import { print } from '../print.ts';
import type { ClusterFlags } from '../with-cluster.ts';
import { runTrialJobs } from './trial-job.ts';

export interface DoctorFlags extends ClusterFlags {
  expect: number;
}

interface CheckContext {
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  report: (...findings: Finding[]) => Promise<void>;
}

export async function doctor(flags: DoctorFlags): Promise<number> {
  const { signal, exitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const stopReaper = startReaper(marker);
  const marks: Finding['mark'][] = [];
  const report = async (...findings: Finding[]): Promise<void> => {
    marks.push(...findings.map(({ mark }) => mark));
    if (!signal.aborted) await print(findings.map(findingText).join(''));
  };
  await runChecks(flags, { env: { ...process.env, [MARKER_VARIABLE]: marker }, signal, report }).catch(
    (error: unknown) => {
      if (!signal.aborted) throw error;
    },
  );
  stopReaper();
  if (signal.aborted) return exitCode();

  const count = (wanted: Finding['mark']): number => marks.filter((mark) => mark === wanted).length;
  const totals = [count('FAIL') > 0 ? plural(count('FAIL'), 'failure') : 'No failure'];
  if (count('warn') > 0) totals.push(plural(count('warn'), 'warning'));
  if (count('busy') > 0) totals.push(`${plural(count('busy'), 'busy listener')} not tried`);
  await print(`\n${totals.join(' · ')}\n`);
  return count('FAIL') > 0 ? EXIT.error : EXIT.ok;
}

/** Checks things in the order that a run needs them. It stops at a failure that the later checks depend on. */
async function runChecks(flags: DoctorFlags, { env, signal, report }: CheckContext): Promise<void> {
  const request = { ...flags, cwd: process.cwd(), env };
  const location = locate(request, [PROJECT_FILE, LISTENER_FILE]);
  const rsync = await checkRsync(env, signal);
  // A listener needs more of rsync than the originator of the trial jobs does.
  const isListener = rsync.mark === 'ok' && basename(location.file ?? '') === LISTENER_FILE;
  const unfit =
    isListener &&
    (await requireModernRsync('listener', env, signal).catch((error: unknown) => failure('rsync', error)));
  await report(unfit || rsync);
  let subject = 'config';
  let broker: Broker | undefined;
  try {
    const { connection, clusterId, warnings } = loadCluster(request);
    await report(...warnings.map((text) => warning('config', text)));
    if (!connection) {
      throw new GorgonError('No broker is configured, so tests run on this machine alone.', {
        hint:
          missingConnectionAdvice(request) ??
          'Give --url, set GORGON_URL, or add "connection" to the config.',
      });
    }
    await report(ok('config', `${location.file ?? 'no file'}; cluster "${clusterId}"`));

    subject = 'broker';
    const reached = ok('broker', describeConnection(connection));
    broker = await connect(connection, request, signal).catch(async (error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
      await report(reached);
      subject = 'login';
      throw error;
    });
    await report(...(await checkNodes(connection, signal)));
    subject = 'login';
    // It waits out the slow listeners too, which `ping` does only when told how many there are.
    const { listeners, secretMismatches } = await pingCluster(broker, clusterId, Infinity, { check: true });
    await report(ok('login', `${connection.user} may use the vhost "${connection.vhost}"`));
    await report(...checkSecret(connection, secretMismatches, secretFileOf(location)));

    subject = 'listeners';
    if (listeners.length >= flags.expect) await report(ok(subject, `${listeners.length} answered`));
    else {
      const advice = 'Start one with "gorgon listen", with the same connection, cluster_id and secret.';
      await report(failure(subject, `${listeners.length} answered; expected ${flags.expect}.\n${advice}`));
    }
    if (listeners.length === 0) return;
    const named = withDistinctNames(listeners);
    await report(...checkVersions(named));
    await report(...checkManagers(named));
    const able = named.filter(({ protocol, problem }) => protocol === PROTOCOL_VERSION && !problem);
    if (rsync.mark === 'ok') await runTrialJobs(able, { broker, clusterId, env, signal }, report);
  } catch (error) {
    if (!(error instanceof GorgonError)) throw error;
    await report(failure(subject, error));
  } finally {
    await broker?.close();
  }
}
