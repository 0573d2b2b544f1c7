// The checks of `gorgon doctor`. Each gives findings, which cli/doctor prints in the order that a run needs
// them.
import { statSync } from 'node:fs';
import { ownVersion } from '../../base/package/own-package.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { PROTOCOL_VERSION } from '../../protocol/codec.ts';
import { isLoopback, type Connection } from '../../protocol/connection.ts';
import type { Pong } from '../../protocol/ping.ts';
import { failure, ok, warning, type Finding } from './findings.ts';

const RSYNC_MS = 20_000;
const OTHERS_READ = 0o004;

export async function checkRsync(env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<Finding> {
  const rsync = await runCommand(['rsync', '--version'], { cwd: '/', env, signal, timeoutMs: RSYNC_MS });
  if (rsync.ok) return ok('rsync', rsync.output.split('\n')[0]?.replaceAll(/ +/g, ' ') ?? '');
  const cause = rsync.missing ? 'is not installed, or not on PATH' : `does not work: ${rsync.ending}`;
  return failure(
    'rsync',
    `rsync ${cause}.\nInstall it: apt install rsync, dnf install rsync or brew install rsync.`,
  );
}

/** `secretMismatches` are the messages of listeners that do not share our secret. */
export function checkSecret(
  connection: Connection,
  secretMismatches: string[],
  secretFile: string,
): Finding[] {
  const findings = secretMismatches.map((mismatch) => failure('secret', mismatch));
  if ((statSync(secretFile, { throwIfNoEntry: false })?.mode ?? 0) & OTHERS_READ)
    findings.push(warning('secret', `Every user here can read ${secretFile}.\nRun chmod 600 on it.`));
  if (findings.length > 0) return findings;
  if (connection.secret) return [ok('secret', 'set; messages are sealed')];
  if (isLoopback(connection)) return [ok('secret', 'none, with a broker on this machine')];
  const risk = 'None is set, so anyone with an account on the broker can read the source and run code.';
  return [warning('secret', `${risk}\nGive every machine the same "secret", from: openssl rand -hex 32`)];
}

export function checkVersions(listeners: Pong[]): Finding[] {
  const ours = ownVersion();
  const ourNode = Number.parseInt(process.versions.node, 10);
  const advice = 'Run "gorgon gem install" to give the listeners this version.';
  const findings = listeners.flatMap(({ name, version, protocol, node }) => {
    const found: Finding[] = [];
    const has = `${name} has Gorgon ${version}`;
    if (protocol !== PROTOCOL_VERSION)
      found.push(failure('versions', `${has}, which cannot work with ${ours}.\n${advice}`));
    else if (version !== ours) found.push(warning('versions', `${has}, and this is ${ours}.\n${advice}`));
    if (Number.parseInt(node, 10) !== ourNode) {
      const text = `${name} has Node ${node} and this machine Node ${ourNode}, so results may differ.`;
      found.push(warning('versions', `${text}\nInstall the same major version on both.`));
    }
    return found;
  });
  return findings.length > 0 ? findings : [ok('versions', `Gorgon ${ours} and Node ${ourNode} everywhere`)];
}

/** A listener that answers may still be unable to connect the processes that run its jobs. */
export function checkManagers(listeners: Pong[]): Finding[] {
  return listeners.flatMap(({ name, problem }) => (problem ? [failure(name, problem)] : []));
}
