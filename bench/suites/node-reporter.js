/** A node:test reporter that lists tests by full name. It shares no code with the one that it checks. */
export default async function* listTests(events) {
  const titles = [];
  const tests = [];
  for await (const { type, data } of events) {
    if (type === 'test:start') titles[data.nesting] = data.name;
    if (type !== 'test:pass' && type !== 'test:fail') continue;
    // Node reports a file that has no tests, or that crashed, as a test named after the file.
    const isFile = data.nesting === 0 && data.file?.endsWith(data.name) && /\.[cm]?[jt]s$/.test(data.name);
    if (isFile || data.details.type === 'suite') continue;
    const skipped = data.skip !== undefined || data.todo !== undefined;
    const ranAs = type === 'test:pass' ? 'passed' : 'failed';
    tests.push({
      name: [...titles.slice(0, data.nesting), data.name].join(' '),
      status: skipped ? 'skipped' : ranAs,
    });
  }
  yield JSON.stringify(tests);
}
