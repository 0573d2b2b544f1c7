import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { journalLines } from '../../../src/base/log/journal.ts';
import { openLog } from '../../../src/base/log/logger.ts';
import { tempFolder } from '../../support/project.ts';

test('a log file keeps its newest lines, whole, in two files of at most 4 MiB', (t) => {
  const folder = tempFolder(t);
  const logger = openLog(join(folder, 'box.log'), 'info');
  for (let count = 1; count <= 150; count++) logger.info({ count }, 'x'.repeat(100_000));

  assert.deepEqual(fs.readdirSync(folder).toSorted(), ['box.log', 'box.log.1']);
  const texts = ['box.log.1', 'box.log'].map((name) => fs.readFileSync(join(folder, name), 'utf8'));
  for (const text of texts) assert.ok(text.length <= 4 * 1024 * 1024);
  const counts = texts
    .join('')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).count);
  assert.deepEqual(
    counts,
    Array.from(counts, (_, index) => 151 - counts.length + index),
  );
});

test('a log file that is taken away is made again', (t) => {
  const file = join(tempFolder(t), 'box.log');
  const logger = openLog(file, 'info');
  fs.renameSync(file, `${file}.old`);
  logger.info({}, 'after');
  assert.equal(JSON.parse(fs.readFileSync(file, 'utf8')).msg, 'after');
});

test("a message's text cannot set its own priority in the journal", () => {
  const line = { level: 'warn', time: 't', pid: 1, msg: 'one\n<0>two', job: 'j1', reason: 'a\n<0>b' };
  assert.equal(journalLines(JSON.stringify(line)), '<4>one\n<4><0>two job=j1 reason="a\\n<0>b"\n');
});
