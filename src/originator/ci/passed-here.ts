// The steps that have passed in this checkout. One node's own variables stay the same, so if it comes to such
// a step with others, as in `DB=pg gorgon ci && DB=mysql gorgon ci`, it has begun another step.
import { hostname } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { keyOf, type Traits } from './traits.ts';
import { differing, printsOf } from './variables.ts';

const stored = z.object({ place: z.string(), steps: z.record(z.string(), z.record(z.string(), z.string())) });
type Stored = z.infer<typeof stored>;

export class PassedHere {
  /** The variables that have changed since the step passed here, with their digests. */
  readonly changed: Traits;
  readonly #file: string;
  readonly #next: Stored;

  /** `run` depends on the secret, so the stored digests give no value away. */
  constructor(run: string, step: string, { root, stateFolder }: ProjectSettings, env: NodeJS.ProcessEnv) {
    this.#file = join(stateFolder, 'ci-steps.json');
    // The CI service's cache may bring the file of another run or node.
    const place = keyOf(run, hostname(), root);
    const found = read(this.#file);
    const steps = found?.place === place ? found.steps : {};
    const now = printsOf(env, root, (value) => keyOf(run, value));
    this.changed = Object.fromEntries(
      differing(now, steps[step] ?? now).map((name) => [name, now[name] ?? '']),
    );
    this.#next = { place, steps: { [step]: now, ...steps } };
  }

  notePass(): Promise<void> {
    return writeAtomically(this.#file, JSON.stringify(this.#next));
  }
}

function read(file: string): Stored | undefined {
  try {
    return stored.parse(JSON.parse(textOf(file)));
  } catch {
    // There is none before the first pass.
    return undefined;
  }
}
