import { randomUUID } from 'node:crypto';

/** Test code and install scripts must not learn how to reach the broker. */
export function withoutSecrets(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { GORGON_URL: _url, GORGON_SECRET: _secret, ...rest } = env;
  return rest;
}

/**
 * Every process that Gorgon starts carries a marker in this variable, and its descendants inherit it. That
 * is how one that left its parent and its process group is still known as ours.
 */
export const MARKER_VARIABLE = 'GORGON_PROCESS_TAG';

/** Markers nest, so ending a parent marker's processes ends those of its children too. */
export function newMarker(parent?: string): string {
  // A UUID comes from pooled random bytes, which is quicker than drawing new ones.
  return `${parent ?? ''}${randomUUID().replaceAll('-', '').slice(-16)}/`;
}

/** The folder of the test script that a Gorgon runs. A Gorgon that the script starts must not run it again. */
export const SCRIPT_VARIABLE = 'GORGON_SCRIPT';

/** The Node that a listener chose for a project, where the project pins one. */
export const NODE_VARIABLE = 'GORGON_NODE';

/** The program to start in `env`: the project's Node stands in for Gorgon's own. */
export function programIn(env: NodeJS.ProcessEnv, program: string): string {
  return (program === process.execPath && env[NODE_VARIABLE]) || program;
}
