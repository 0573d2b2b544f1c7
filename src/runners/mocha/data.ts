/** What listing learned, for `launch` and the workers. */
export interface MochaData {
  /** Node's options from Mocha's config. */
  nodeArgs: string[];
  /** A `--require` module may export global fixtures. */
  needsHost: boolean;
  /** This Mocha lacks the internals, so its CLI runs each file. */
  viaCli: boolean;
}

export function mochaData(data: unknown): MochaData {
  return { nodeArgs: [], needsHost: false, viaCli: false, ...(data as Partial<MochaData>) };
}
