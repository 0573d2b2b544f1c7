/** A callback's variables win over a suite's own. */
export function suiteVariables<Suite extends { env: Record<string, string> }>(
  suites: Suite[],
  variables: Record<string, string>,
): Suite[] {
  return suites.map((suite) => ({ ...suite, env: { ...suite.env, ...variables } }));
}
