// How often Gorgon waits for the broker: the time that a slow link adds, counted in its round trips.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { cluster } from '../../test/support/cluster.ts';
import { assertExit, onEnd, project, tempFolder } from '../../test/support/project.ts';
import { cuttableLink } from '../../test/support/proxy.ts';
import { sideBySide, time } from '../figures.js';
import { manyFiles, SEALED, timing } from './common.js';

/** Long enough that neither noise nor the work that goes on meanwhile hides a round trip. */
const ROUND_TRIP_MS = 500;
const CONFIG = { command: ['sh', '{file}'], files: '**/*.sh' };

export async function measure(t, { url, rounds }) {
  const [near, far] = await Promise.all(
    [0, ROUND_TRIP_MS].map((roundTripMs) => cuttableLink(url, { roundTripMs })),
  );
  const rows = [...(await oneFile(t, url, { near, far }, rounds)), await betweenFiles(t, url, { near, far })];
  onEnd(t, () => [near, far].forEach((link) => link.close()));
  return rows;
}

async function oneFile(t, url, links, rounds) {
  const pool = cluster(t, { url });
  await pool.listener('box', SEALED);
  const p = project(t, { 'a.sh': 'true', 'gorgon.json': CONFIG });
  const through = (link, prepare) =>
    timing(() => (prepare(), p.gorgon(['start', '--url', link.url, '--cluster', pool.id], SEALED)));
  const edit = () => p.write({ 'a.sh': `true # ${randomUUID()}` });
  await through(links.near, edit)();
  const rows = [];
  for (const [what, prepare] of [
    ['nothing changed', () => {}],
    ['a one-line edit', edit],
  ]) {
    const sides = { near: through(links.near, prepare), far: through(links.far, prepare) };
    rows.push(row(`one file, originator far from the broker, ${what}`, await sideBySide(rounds, sides), 20));
  }
  return rows;
}

/** Each file notes when it starts. A file's time is the mean from one start to the next. */
async function betweenFiles(t, url, links) {
  const seconds = {};
  for (const [side, link] of Object.entries(links)) {
    const pool = cluster(t, { url });
    await pool.listener('box', { url: link.url, ...SEALED });
    const starts = join(tempFolder(t), 'starts');
    const files = manyFiles(21, (stem) => `${stem}.sh`, `date +%s.%N >> '${starts}'`);
    assertExit(
      await project(t, { ...files, 'gorgon.json': CONFIG }).gorgon(['start', ...pool.flags], SEALED),
      0,
    );
    const times = fs.readFileSync(starts, 'utf8').trim().split('\n').map(Number);
    seconds[side] = (times.at(-1) - times[0]) / (times.length - 1);
  }
  return row('from one file to the next in a slot, listener far from the broker', seconds, 1);
}

function row(measured, { near, far }, most) {
  // Round trips are whole, so what lies beyond a tenth of one is the noise of timers.
  const trips = (((far - near) * 1000) / ROUND_TRIP_MS).toFixed(1);
  return {
    measure: measured,
    Gorgon: time(far),
    baseline: `${time(near)}, with no delay`,
    result: `${trips} round trips of ${ROUND_TRIP_MS} ms`,
    target: `at most ${most}`,
    met: Number(trips) <= most,
  };
}
