import { existsSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { launcher } from '../base/package/own-package.ts';
import { withoutSecrets } from '../base/process/environment.ts';
import { findProgram } from '../base/process/find-program.ts';
import { runCommand } from '../base/process/run-command.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { loadListener } from '../config/listener.ts';
import { homeFolder, LISTENER_FILE, locate } from '../config/locate.ts';
import { OLDEST_SYSTEMD, UNIT_HEADER, UNIT_NAME, unitText } from '../listener/service/unit.ts';
import { EXIT } from './exit-codes.ts';
import { print, printNotice } from './print.ts';
import type { ClusterFlags } from './with-cluster.ts';

export interface InstallFlags extends ClusterFlags {
  user?: boolean;
  print?: boolean;
  runAs?: string;
}

const USUAL_PATH = ['/usr/local/bin', '/usr/bin', '/bin'];
/** It is long because a restart waits for the running files. */
const COMMAND_MS = 60 * 60 * 1000;

export async function installListener(flags: InstallFlags): Promise<number> {
  const config = serviceConfig(flags);
  const account = accountFor(flags);
  const cluster = flags.cluster === undefined ? [] : [`--cluster=${flags.cluster}`];
  const text = unitText({
    node: process.execPath,
    args: [launcher(), 'listen', '--config', config, ...cluster],
    folder: dirname(config),
    path: servicePath(),
    user: flags.user ? undefined : account,
  });
  if (flags.print) await print(text);
  else await install(text, account, flags.user ?? false);
  return EXIT.ok;
}

/** Anyone can read a unit, so the files alone must say how to reach the cluster. */
function serviceConfig(flags: InstallFlags): string {
  const request = { ...flags, cwd: process.cwd(), env: process.env };
  const { file } = locate(request, [LISTENER_FILE]);
  const hint = `Put "connection" and "secret" in ${LISTENER_FILE}, or in gorgon_secret.json beside it.`;
  if (!file)
    throw new GorgonError(`A service needs a config file, and there is no ${LISTENER_FILE} here.`, { hint });
  const { connection, warnings } = loadListener(request);
  for (const warning of warnings) printNotice('warning', warning);
  try {
    const filed = loadListener({ ...request, url: undefined, env: withoutSecrets(process.env) });
    if (isDeepStrictEqual(filed.connection, connection)) return file;
  } catch (error) {
    if (!(error instanceof GorgonError)) throw error;
  }
  throw new GorgonError(
    'The service would not get --url, GORGON_URL or GORGON_SECRET: anyone can read a unit, so it holds no secret.',
    { hint },
  );
}

function accountFor({ user, runAs }: InstallFlags): string {
  const { username, uid } = userInfo();
  if (user && runAs !== undefined && runAs !== username) {
    throw new GorgonError(`With --user the listener runs as ${username}, not as ${runAs}.`, {
      hint: 'Leave out one of --user and --run-as.',
    });
  }
  const account = runAs ?? ((uid === 0 && !user && process.env.SUDO_USER) || username);
  if (runAs === undefined && uid === 0 && account === username) {
    throw new GorgonError("The listener would run other people's tests as root.", {
      hint: 'Name an account for it with --run-as USER, or insist with --run-as root.',
    });
  }
  if (/^\w[\w.@-]*$/.test(account)) return account;
  throw new GorgonError(`${JSON.stringify(account)} is not a user name.`, {
    hint: 'Give one with --run-as.',
  });
}

/** The user's PATH in its own order, on which version managers rely, without what npx has put in front. */
function servicePath(): string {
  const own = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && !folder.includes('/node_modules/'));
  const folders = [...new Set([...own, ...USUAL_PATH])];
  const ownNode = dirname(process.execPath);
  if (!own.includes(ownNode)) {
    // As under sudo. Tests must get this Node, so it goes before any other, but no further forward.
    const other = folders.findIndex((folder) => findProgram('node', { PATH: folder }));
    folders.splice(other < 0 ? folders.length : other, 0, ownNode);
  }
  return [...new Set(folders)].join(delimiter);
}

async function install(text: string, account: string, own: boolean): Promise<void> {
  const scope = own ? ['--user'] : [];
  const systemctl = ['systemctl', ...scope];
  const journal = ['journalctl', ...scope, '-u', UNIT_NAME].join(' ');
  const shown = await mustRun(
    [...systemctl, 'show', '--property=Version'],
    `That needs a running systemd${own ? ' and a login session' : ''}. Without one, use "gorgon listen --daemon".`,
  );
  checkSystemdVersion(shown);
  if (!own) await mustRun(['id', account], `Make the account: useradd --system --create-home ${account}`);
  const file = join(own ? join(configHome(), 'systemd', 'user') : '/etc/systemd/system', UNIT_NAME);
  await writeUnit(file, text);
  await print(sanitize(`Wrote ${file}. Starting it; a listener that is running finishes its files first.\n`));
  for (const verb of [['daemon-reload'], ['enable', UNIT_NAME], ['restart', UNIT_NAME]]) {
    await mustRun(
      [...systemctl, ...verb],
      `See why with "${journal}". ${account} must be able to read Node, Gorgon and the config.`,
    );
  }
  await print(`The listener is running as ${account}. Its log: ${journal}\n`);
  if (own) await print(`To keep it running while you are logged out: loginctl enable-linger ${account}\n`);
}

/** `shown` is such as `Version=245.4-4ubuntu3`. A version that cannot be read is no reason to refuse. */
function checkSystemdVersion(shown: string): void {
  const version = Number(/^Version=\D*(\d+)/m.exec(shown)?.[1] ?? Infinity);
  if (version >= OLDEST_SYSTEMD) return;
  throw new GorgonError(
    `This machine has systemd ${version}, and the unit needs ${OLDEST_SYSTEMD} or later: an older one may miss that the listener is alive, and restart it.`,
    { hint: 'Use "gorgon listen --daemon" instead, or upgrade systemd.' },
  );
}

function configHome(): string {
  const given = process.env.XDG_CONFIG_HOME;
  return given && isAbsolute(given) ? given : join(homeFolder(process.env), '.config');
}

async function writeUnit(file: string, text: string): Promise<void> {
  try {
    if (!existsSync(file) || readFileSync(file, 'utf8').startsWith(UNIT_HEADER)) {
      await mkdir(dirname(file), { recursive: true });
      return await writeFile(file, text, { mode: 0o644 });
    }
  } catch (error) {
    throw new GorgonError(`Cannot write the unit: ${explain(error)}`, {
      hint: 'A system unit needs sudo. A unit of your own, with --user, does not.',
    });
  }
  throw new GorgonError(`${file} is there already, and Gorgon did not write it.`, {
    hint: 'Move it away, or compare it with "gorgon install_listener --print".',
  });
}

/** Returns the command's output. */
async function mustRun(command: string[], hint: string): Promise<string> {
  const { signal } = new AbortController();
  const result = await runCommand(command, { cwd: '/', env: process.env, timeoutMs: COMMAND_MS, signal });
  if (result.ok) return result.output;
  throw new GorgonError(`"${command.join(' ')}" failed: ${result.output.trim() || result.ending}`, { hint });
}
