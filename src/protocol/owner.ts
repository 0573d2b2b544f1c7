import { hostname, userInfo } from 'node:os';

/** How this user is shown to the others of a cluster. */
export function ownerName(): string {
  try {
    return `${userInfo().username}@${hostname()}`.slice(0, 200);
  } catch {
    // A container may run under a user id that has no name.
    return hostname();
  }
}
