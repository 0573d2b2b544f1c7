import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { RESTART_EXIT_CODE } from './supervision.ts';

export const UNIT_NAME = 'gorgon-listener.service';
export const UNIT_HEADER = '# Written by "gorgon install_listener". Add to it with "systemctl edit".';
/** Before this, `systemd-notify` may be gone before systemd has seen whose message it sent. */
export const OLDEST_SYSTEMD = 246;

export interface Unit {
  node: string;
  args: string[];
  folder: string;
  path: string;
  /** The account that it runs as. Absent in a user's own unit. */
  user: string | undefined;
}

export function unitText({ node, args, folder, path, user }: Unit): string {
  const unfit = [node, ...args, folder, path].find((text) => /\p{Cc}/u.test(text));
  if (unfit !== undefined) {
    throw new GorgonError(`A unit cannot hold the control character in ${JSON.stringify(unfit)}.`, {
      hint: 'Rename that folder or file.',
    });
  }
  if (/["'\\]/.test(node)) {
    throw new GorgonError(`systemd runs no program with a quote or backslash in its path: ${node}`, {
      hint: 'Use a Node that is installed elsewhere.',
    });
  }
  // `$` is special in arguments only. WorkingDirectory takes no quotes; its `/` guards the last character.
  const command = [node, ...args.map((word) => word.replaceAll('$', () => '$$'))].map(quoted).join(' ');
  const system = (lines: string): string => (user === undefined ? '' : lines);
  return `${UNIT_HEADER}
[Unit]
Description=Gorgon listener
${system('Wants=network-online.target\nAfter=network-online.target\n')}StartLimitIntervalSec=0

[Service]
Type=notify
# The listener reports through systemd-notify, a child process.
NotifyAccess=all
WatchdogSec=120
${system(`User=${user}\n`)}WorkingDirectory=${withoutSpecifiers(folder.replace(/\/?$/, '/'))}
Environment=${quoted(`PATH=${path}`)}
ExecStart=${command}
SyslogIdentifier=gorgon
Restart=always
RestartSec=2
# It exits with this code to come back as a new version.
SuccessExitStatus=${RESTART_EXIT_CODE}
# Only the listener gets SIGTERM, and its running files may finish.
KillMode=mixed
TimeoutStopSec=1260
# A test that runs out of memory fails alone.
OOMPolicy=continue

[Install]
WantedBy=${user === undefined ? 'default.target' : 'multi-user.target'}
`;
}

const withoutSpecifiers = (text: string): string => text.replaceAll('%', '%%');
const quoted = (word: string): string => `"${withoutSpecifiers(word).replaceAll(/["\\]/g, '\\$&')}"`;
