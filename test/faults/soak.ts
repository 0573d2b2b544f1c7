import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cluster } from '../support/cluster.ts';
import { assertExit, onEnd, tempFolder, until } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';
import { gatedProject, occurrences } from './gated.ts';

const SAMPLES = 5;

/**
 * Gives one listener jobs that pass, fail, crash and are cancelled, and samples it five times while idle.
 * Its memory is read at once, with V8's garbage of the last jobs, and again after `restMs`.
 */
export async function soak(t, jobs, onSample, restMs = 0) {
  const rabbit = await startRabbit();
  onEnd(t, rabbit.close);
  const pool = cluster(t, { url: rabbit.url });
  const tmp = tempFolder(t, 'tmp');
  const box = await pool.listener('box', { env: { TMPDIR: tmp } });
  const p = gatedProject(t, {
    passes: 'echo "$$" > "litter-$$"',
    fails: 'exit 1',
    crashes: 'seq 1000; kill -9 $$',
    hangs: 'hold',
  });
  const turns = [
    ['passes.sh', 0],
    ['fails.sh', 1],
    ['crashes.sh', 1],
    ['hangs.sh', 130],
  ];

  const residentMb = () =>
    Math.round(/VmRSS:\s+(\d+)/.exec(fs.readFileSync(`/proc/${box.pid}/status`, 'utf8'))[1] / 1024);
  const samples = [];
  for (let job = 1; job <= jobs; job++) {
    const [file, exitCode] = turns[job % turns.length];
    p.write({ 'edited.txt': `edit ${job}` });
    const run = p.begin([file, ...pool.flags]);
    if (exitCode === 130) await p.started(job).then(() => run.child.kill('SIGINT'));
    assertExit(await run.finished, exitCode);
    if (job % Math.ceil(jobs / SAMPLES) !== 0) continue;

    await until(() => occurrences(box.stdout, 'job ended') === job, 'the listener to be idle');
    const atOnceMb = residentMb();
    await sleep(restMs);
    const total = execFileSync('du', ['-skc', box.dir, tmp], { encoding: 'utf8' }).trim().split('\n').at(-1);
    const openFiles = fs.readdirSync(`/proc/${box.pid}/fd`).length;
    samples.push({
      jobs: job,
      atOnceMb,
      memoryMb: residentMb(),
      openFiles,
      diskKb: Number.parseInt(total, 10),
    });
    onSample(samples.at(-1));
  }
  assert.equal(p.starts().length, jobs);
  return samples;
}
