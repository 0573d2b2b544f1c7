import { TIMING } from '../tunnel.ts';
import type { Audience } from './audience.ts';
import { MODULE } from './remote.ts';

/** The path reaches rsync as a variable, because its config has no way to quote one. */
export const FOLDER_VARIABLE = 'GORGON_RSYNC_FOLDER';
/** Started by root, the daemon stores files as `nobody`. */
export const NOBODY = 65_534;

const FOLLOW_LINKS = 'copy-links copy-unsafe-links copy-dirlinks keep-dirlinks munge-links no-munge-links';

export function daemonConfig({ allowed }: Audience, asRoot: boolean): string {
  return [
    'reverse lookup = no',
    `[${MODULE}]`,
    `path = %${FOLDER_VARIABLE}%`,
    'read only = no',
    'list = no',
    `hosts allow = ${allowed.join(' ') || '127.0.0.0/8 ::1'}`,
    'hosts deny = *',
    `timeout = ${TIMING.stallMs / 1000}`,
    // A link is stored with a target that leads nowhere, and is handed back as it was sent.
    'munge symlinks = yes',
    `refuse options = ${FOLLOW_LINKS}`,
    ...(asRoot ? ['use chroot = yes', `uid = ${NOBODY}`, `gid = ${NOBODY}`] : ['use chroot = no']),
    '',
  ].join('\n');
}
