// The result cache on the long real suites: what recording costs, and what is left of a run afterwards.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { ratioRow, sideBySide } from '../figures.js';
import { compare } from '../suites/compare.js';
import { runLocally } from '../suites/gorgon.js';
import { NATIVE } from '../suites/native.js';
import { openRig } from '../suites/rig.js';

export async function measure(_t, { rounds, suites }) {
  const rows = [];
  for (const suite of suites.filter(({ isLong }) => isLong))
    rows.push(...(await measureSuite(suite, rounds)));
  return rows;
}

async function measureSuite(suite, rounds) {
  const rig = openRig(suite, 'cache');
  const [command] = Object.values(NATIVE[suite.framework].timed(rig));
  // It also fills the framework's own caches.
  const reference = await NATIVE[suite.framework].reference(rig);
  const ran = {};
  let byTime;
  const gorgon = async (label, flags) => {
    const run = await runLocally(rig, label, { flags });
    assert.deepEqual(compare(reference, run, suite.racy), [], `See ${rig.records}`);
    ran[label] = `${run.files.filter(({ cached }) => !cached).length} of ${run.files.length} files run`;
    byTime ??= run.files.toSorted((a, b) => a.durationMs - b.durationMs);
    return run.seconds;
  };

  const seconds = await sideBySide(rounds, {
    async native() {
      const run = await rig.run('native', command);
      assert.equal(run.exitCode, 0, `See ${rig.records}`);
      return run.seconds;
    },
    off: () => gorgon('off', []),
    recording() {
      for (const name of ['cache', 'fingerprints'])
        fs.rmSync(join(rig.cwd, '.gorgon', name), { recursive: true, force: true });
      return gorgon('recording', ['--cache']);
    },
    unchanged: () => gorgon('unchanged', ['--cache']),
    edited() {
      const ordinary = join(rig.cwd, byTime[Math.floor(byTime.length / 2)].path);
      const source = fs.readFileSync(ordinary, 'utf8');
      fs.writeFileSync(ordinary, `${source}\n// ${randomUUID()}\n`);
      return gorgon('edited', ['--cache']).finally(() => fs.writeFileSync(ordinary, source));
    },
  });
  const native = ['native', seconds.native];
  return [
    ratioRow(`${suite.name}, nothing changed (${ran.unchanged})`, seconds.unchanged, native, 0.05),
    ratioRow(`${suite.name}, its median test file edited (${ran.edited})`, seconds.edited, native, 0.1),
    ratioRow(`${suite.name}, recording`, seconds.recording, ['without the cache', seconds.off], 1.05),
  ];
}
