/** Every way in which a run of Gorgon differs from the native one, a line for each. */
export function compare(native, gorgon, racy = []) {
  // Counted, not merely listed: several tests of a file may have one name.
  const surplus = new Map();
  const count = (tests, step) => {
    for (const { file, name, status } of tests) {
      const key = `${racy.includes(name) && status !== 'skipped' ? 'ran' : status} ${file} ${JSON.stringify(name)}`;
      surplus.set(key, (surplus.get(key) ?? 0) + step);
    }
  };
  count(native.tests, -1);
  count(gorgon.tests, 1);

  const expected = native.passed ? 0 : 1;
  return [
    ...(native.tests.length === 0 ? ['the native CLI ran no test'] : []),
    ...(gorgon.exitCode === expected ? [] : [`exit code ${gorgon.exitCode}, not ${expected}`]),
    ...[...surplus]
      .filter(([, extra]) => extra !== 0)
      .map(([key, extra]) => `${Math.abs(extra)} only in ${extra > 0 ? 'Gorgon' : 'native'}: ${key}`),
  ];
}
