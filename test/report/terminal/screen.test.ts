import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { tempFolder } from '../../support/project.ts';
import { runOf, tell, terminalOn, verdict } from '../runs.ts';

const { O_NONBLOCK, O_RDONLY, O_WRONLY } = fs.constants;
const output = `${'x'.repeat(999)}\n`.repeat(60);
/** 30 MB of output. */
const loud = runOf(Array.from({ length: 500 }, (_, n) => verdict(`${n}.js`, 'passed', { output })));

function pipe(t, flags) {
  const path = join(tempFolder(t), 'pipe');
  execFileSync('mkfifo', [path]);
  const idleReader = fs.openSync(path, O_RDONLY | O_NONBLOCK);
  return { path, idleReader, fd: fs.openSync(path, O_WRONLY | flags) };
}

for (const [kind, flags] of Object.entries({ blocking: 0, 'non-blocking': O_NONBLOCK })) {
  test(`a ${kind} pipe that nobody reads holds nothing up, and gets a marked cut and the summary`, async (t) => {
    const { path, idleReader, fd } = pipe(t, flags);
    const reporter = terminalOn({ fd }, { verbose: true });
    for (const event of loud) {
      tell(reporter, [event]);
      await nextTurn();
    }

    const reading = readAll(fs.createReadStream(path));
    await reporter.close();
    fs.closeSync(fd);
    fs.closeSync(idleReader);
    const text = await reading;
    assert.ok(text.length < 5_000_000);
    assert.match(text.slice(-300), /\[… [\d,]+ lines cut by Gorgon.*\n\nFiles {2}500 passed/);
  });
}

test('a pipe that was closed is no error', async (t) => {
  const { idleReader, fd } = pipe(t, 0);
  fs.closeSync(idleReader);
  const reporter = terminalOn({ fd });
  tell(reporter, loud);
  await assert.doesNotReject(reporter.close());
  assert.throws(() => fs.writeSync(fd, 'x'), { code: 'EPIPE' });
  fs.closeSync(fd);
});
