import { tsImport } from 'tsx/esm/api';

/** A module of test/. */
export const fromTests = (path) => tsImport(`../test/${path}`, import.meta.url);

/** Lends `use` what the test support expects of a test, and cleans up after it. */
export async function asTest(use) {
  const hooks = [];
  try {
    return await use({ after: (hook) => hooks.push(hook) });
  } finally {
    for (const hook of hooks) await hook();
  }
}
