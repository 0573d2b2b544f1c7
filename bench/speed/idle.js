// A listener that has served a burst of jobs, with all the processes that it keeps.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { descendantsOf } from '../../test/support/cluster.ts';
import { assertExit, project } from '../../test/support/project.ts';
import { kilobytesOf, oneListener, SEALED } from './common.js';

const SECONDS = 30;

/** Each thread's first figure is its time on a core, in nanoseconds. */
function cpuSeconds(pid) {
  const threads = fs
    .readdirSync(`/proc/${pid}/task`)
    .map((id) => fs.readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8'));
  return threads.reduce((sum, line) => sum + Number.parseInt(line, 10), 0) / 1e9;
}

export async function measure(t, { url }) {
  const { listener, flags } = await oneListener(t, url, 8);
  const p = project(t, { 'a.sh': 'true', 'gorgon.json': { command: ['sh', '{file}'], files: 'a.sh' } });
  for (let job = 0; job < 50; job++) assertExit(await p.gorgon(['start', ...flags], SEALED), 0);
  await sleep(SECONDS * 1000);
  const pids = [listener.pid, ...descendantsOf(listener.pid)];
  const total = (figureOf) => pids.reduce((sum, pid) => sum + figureOf(pid), 0);
  const before = total(cpuSeconds);
  await sleep(SECONDS * 1000);
  const percent = ((total(cpuSeconds) - before) / SECONDS) * 100;
  // Node's own program is mapped by each of them, and is in memory once.
  const [mapped, own] = [(pid) => kilobytesOf(pid, 'RssFile'), (pid) => kilobytesOf(pid, 'RssAnon')];
  const megabytes = (total(own) + Math.max(...pids.map(mapped))) / 1024;
  const row = (what, figure, target, met) => ({
    measure: what,
    Gorgon: figure,
    baseline: '',
    result: '',
    target,
    met,
  });
  return [
    row(
      'an idle listener and its helpers: memory',
      `${Math.round(megabytes)} MB`,
      'under 100 MB',
      megabytes < 100,
    ),
    row('the same: CPU', `${percent.toFixed(2)}% of a core`, 'under 0.5%', percent < 0.5),
  ];
}
