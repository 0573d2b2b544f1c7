import { ownBinary } from '../../own-package/own-package.ts';

/** The `gorgon` that the user ran. It outlasts upgrades, whereas this version's own files may not. */
export function launcher(): string {
  return process.argv[1] ?? ownBinary();
}
