// Who can reach the anonymous file server. It has no passwords, so this is all that guards it.
import { isIP } from 'node:net';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { HOST_NAME } from '../../protocol/file-server.ts';

export interface AccessRules {
  address: string;
  /** Addresses, networks and host names. Empty for this machine alone. */
  allowed: string[];
}

export const isLoopback = (address: string): boolean => address === '::1' || address.startsWith('127.');

export function parseAccessRules(address: string | undefined, allow: string[]): AccessRules {
  const example = 'For example: --address 10.0.0.5 --allow 10.0.0.0/24';
  if (address !== undefined && !isIP(address)) {
    throw new GorgonError('--address must be an IP address of this machine.', { hint: example });
  }
  const allowed = allow.flatMap((list) => list.split(',')).map((host) => host.trim());
  const bad = allowed.find((host) => !isHostOrNetwork(host));
  if (bad !== undefined) {
    throw new GorgonError(`--allow ${JSON.stringify(bad)} is no address, network or host name.`, {
      hint: example,
    });
  }
  if (address === undefined && allowed.length > 0) {
    throw new GorgonError('--allow needs --address, or no other machine could connect.', { hint: example });
  }
  if (address !== undefined && !isLoopback(address) && allowed.length === 0) {
    throw new GorgonError(`--address ${address} needs --allow: the server asks for no password.`, {
      hint: `Name the hosts that may read and write it. ${example}`,
    });
  }
  return { address: address ?? '127.0.0.1', allowed };
}

function isHostOrNetwork(text: string): boolean {
  const [, network = '', bits] = /^([^/%]+)\/(\d{1,3})$/.exec(text) ?? [];
  if (bits === undefined) return HOST_NAME.test(text);
  return isIP(network) !== 0 && Number(bits) <= (isIP(network) === 4 ? 32 : 128);
}
