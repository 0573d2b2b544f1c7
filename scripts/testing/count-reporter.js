/**
 * A node:test reporter that gives the number of passes, and the titles of the tests that failed or were skipped.
 * It writes only at the very end, so a file that dies leaves no counts.
 */
export default async function* countReporter(events) {
  const counts = { passed: 0, failed: [], skipped: [], failedSuites: [] };
  // Tests are reported in the order of their definition, each after the start of those around it.
  const titles = [];
  for await (const { type, data } of events) {
    if (type === 'test:start') titles[data.nesting] = data.name;
    if (type !== 'test:pass' && type !== 'test:fail') continue;
    const title = [...titles.slice(0, data.nesting), data.name].join(' > ');
    const isSuite = data.details.type === 'suite';
    if (data.skip !== undefined || data.todo !== undefined) counts.skipped.push(title);
    else if (type === 'test:fail') counts[isSuite ? 'failedSuites' : 'failed'].push(title);
    else if (!isSuite) counts.passed += 1;
  }
  yield JSON.stringify(counts);
}
