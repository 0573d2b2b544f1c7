import assert from 'node:assert/strict';
import { test } from 'node:test';
import { relocator } from '../../../src/base/text/relocate.ts';
import { fitResult } from '../../../src/manager/replies/fit-result.ts';
import { ResultCollector } from '../../../src/originator/dispatch/result-collector.ts';

const MIB = 1024 * 1024;
const about = { listener: 'a', file: 0, attempt: 1 };

test('the worst result fits into messages, and comes together only when no page is missing', () => {
  const wide = '\0'.repeat(100_000);
  const tests = Array.from({ length: 200 }, (_, index) => ({
    name: `${index}`,
    status: 'failed',
    message: wide,
  }));
  const { pages, result } = fitResult(
    { status: 'failed', durationMs: 1, tests, errors: Array(50).fill(wide), output: wide },
    String,
  );
  for (const piece of [...pages, result]) assert.ok(Buffer.byteLength(JSON.stringify(piece)) < MIB - 1000);

  const collect = (skip) => {
    const collector = new ResultCollector();
    pages.forEach((some, part) => part !== skip && collector.add({ ...about, part, tests: some }));
    return collector.complete({ ...about, parts: pages.length, result });
  };
  assert.deepEqual(
    collect().result.tests.map(({ name }) => name),
    tests.map(({ name }) => name),
  );
  assert.equal(collect(1), undefined);
});

test('a workspace is rewritten to the project, in paths and in file URLs', () => {
  const relocate = relocator('/var/my work/1', '/home/dev/$& shop');
  assert.equal(
    relocate('at /var/my work/1/a.js:1 and file:///var/my%20work/1/b.mjs:2'),
    'at /home/dev/$& shop/a.js:1 and file:///home/dev/$&%20shop/b.mjs:2',
  );
});
