import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';
import { assertKept, firstSchema, shellSuite, withBoth } from './compare.ts';

const KEYS = Object.keys(firstSchema('gorgon').properties.job.properties.callbacks.properties);
const NAMES = KEYS.filter((key) => key !== 'callbacks_class_file');

/** Runs a project whose files append to `$LOG`, here or on a listener. Returns the lines. */
async function linesOf(t, binary, { scripts, callbacks, onListener }) {
  const pool = cluster(t);
  if (onListener) await pool.listener('box', { binary });
  const log = join(tempFolder(t), 'log');
  const app = project(t, shellSuite(scripts, { env: { LOG: log }, job: { callbacks } }), { binary });
  for (const name of Object.keys(scripts)) fs.chmodSync(join(app.dir, name), 0o755);
  assertExit(await app.start(onListener ? pool.flags : ['--workers', '1']), 0);
  return fs.readFileSync(log, 'utf8').trim().split('\n');
}

/** Logs the variables that it sees. The value of some is new in each run. */
const noting = (who) => `#!/bin/sh
env | grep -E '^(GORGON|FROM)_' | sed -E "s/^(GORGON_(JOB_ID|PROCESS_TAG|ENV))=.+/\\\\1/; s/^/${who} sees /" >> "$LOG"
`;

for (const onListener of [false, true]) {
  const where = onListener ? 'on a listener' : 'here';
  test(`${where}, each callback runs in its turn, and it and the tests see the same variables`, async (t) => {
    const scripts = {
      hook: `${noting('$1')}echo "$1" >> "$LOG"; echo "FROM_$1=set" >> "$GORGON_ENV"`,
      'a.sh': `${noting('a test')}echo test >> "$LOG"`,
    };
    const callbacks = Object.fromEntries(NAMES.map((name) => [name, 'hook']));
    const lines = await withBoth((binary) => linesOf(t, binary, { scripts, callbacks, onListener }));

    assertKept(lines, [
      ...NAMES,
      'a test sees GORGON_WORKER_ID=1',
      'a test sees GORGON_JOB_ID',
      'a test sees FROM_before_originate=set',
      'after_job_finishes sees GORGON_STATUS=passed',
    ]);
    const turns = (list) => list.filter((line) => !line.includes(' sees '));
    assert.deepEqual(turns(lines.current), turns(lines.first));
  });
}

const camelCase = (name) => name.replaceAll(/_(.)/g, (_, letter) => letter.toUpperCase());

const CLASS_FILES = {
  'hooks.mjs': `import fs from 'node:fs';
    const note = (given) => fs.appendFileSync(process.env.LOG, Object.entries(given)
      .map(([key, value]) => given.name + ' gets ' + key + ': ' + typeof value + '\\n').join('') + given.name + '\\n');
    export default class { ${NAMES.map((name) => `${camelCase(name)}(given) { note(given); }`).join('\n')} }`,
  'hooks.rb': `class Hooks < Gorgon::DefaultCallbacks
      ${NAMES.map((name) => `def ${name}; super; File.write(ENV['LOG'], "${name}\\n", mode: 'a'); nil; end`).join('\n')}
    end
    Gorgon.callbacks = Hooks.new`,
};

for (const [file, source] of Object.entries(CLASS_FILES)) {
  test(`each method of a callbacks_class_file such as ${file} is called as before`, async (t) => {
    const setting = { scripts: { [file]: source, 'a.sh': '' }, callbacks: { callbacks_class_file: file } };
    assertKept(await withBoth((binary) => linesOf(t, binary, setting)), NAMES);
  });
}
