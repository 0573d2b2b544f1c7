// Import it after the install. From then on, the TypeScript of src/ and test/ can be imported.
import { register } from 'tsx/esm/api';

register();

/** Lends `use` what the test support expects of a test, and cleans up after it. */
export async function asTest(use) {
  const hooks = [];
  try {
    return await use({ after: (hook) => hooks.push(hook) });
  } finally {
    for (const hook of hooks) await hook();
  }
}
