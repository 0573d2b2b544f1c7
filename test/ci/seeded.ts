import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onEnd } from '../support/project.ts';
import { cuttableLink } from '../support/proxy.ts';
import { randomFrom } from '../support/seeds.ts';
import { gatedPipeline } from './pipeline.ts';

const HANG_MS = 150_000;
const ATTEMPTS = 3;

const FAULTS = {
  none() {},
  killed: ({ node }) => node.child.kill('SIGKILL'),
  terminated: ({ node }) => node.child.kill('SIGTERM'),
  async frozen({ node }) {
    node.child.kill('SIGSTOP');
    await sleep(7000);
    node.child.kill('SIGCONT');
  },
  async 'cut off'({ link }) {
    link.refuse();
    await sleep(6000);
    link.mend();
  },
};

/**
 * Plays a pipeline whose nodes start at odd times and meet faults, and runs it again while it is red, on one node
 * or all. Beside it, another step with the same run id passes. A file passes, fails, or fails only in the first
 * attempt. Returns the faults, and all that was `wrong`.
 */
export async function playPipeline(t, seed, url) {
  const random = randomFrom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const kinds = Array.from({ length: 5 + Math.floor(random() * 4) }, () => 'true');
  kinds[1] = pick(['true', 'true', 'false', '[ -e "$MARKS/again" ]', '[ -e "$MARKS/again" ]']);
  const scripts = kinds.map((kind, at) => [
    `f${at}`,
    `sleep ${(random() * 0.8).toFixed(2)}; ${kind} && touch "$MARKS/passed-f${at}"`,
  ]);
  const run = gatedPipeline(t, { ...Object.fromEntries(scripts), other: '' }, { url });
  const [faults, wrong, outputs] = [[], [], []];

  async function playNode(name, { delayMs, fault, afterMs }) {
    await sleep(delayMs);
    const link = await cuttableLink(url);
    onEnd(t, link.close);
    const node = run.node(name, { env: { GORGON_URL: link.url } });
    const striking = sleep(afterMs).then(async () => {
      if (fault === 'none' || node.child.exitCode !== null) return;
      const role = /on CI nodes/.test(node.output) && !/Joining/.test(node.output) ? 'originator' : 'node';
      faults.push(`${role} ${fault}`);
      await FAULTS[fault]({ node, link });
    });
    const limit = setTimeout(() => wrong.push(`${name} hung`) && node.child.kill('SIGKILL'), HANG_MS);
    const end = await node.finished.finally(() => clearTimeout(limit));
    const unpassed = scripts
      .map(([file]) => file)
      .filter((file) => !fs.existsSync(join(run.marks, `passed-${file}`)));
    if (end.exitCode === 0 && unpassed.length > 0)
      wrong.push(`${name} was green, but ${unpassed.join(', ')} had not passed`);
    outputs.push(`--- ${name}, exit ${end.exitCode}\n${end.output}`);
    await striking;
    return end.exitCode === 0;
  }

  const otherStep = run.node('other', { args: ['other.sh'] }).finished;
  const names = ['a', 'b', 'c', 'd'].slice(0, 2 + Math.floor(random() * 3));
  let red = names;
  for (let attempt = 1; attempt <= ATTEMPTS && red.length > 0; attempt++) {
    const chosen = attempt === 1 ? names : pick([names, red, red.slice(0, 1)]);
    const plans = chosen.map(() => ({
      delayMs: pick([0, 0, 500, 1500, 4000]),
      fault:
        attempt === ATTEMPTS
          ? 'none'
          : pick([
              ...Object.keys(FAULTS),
              'killed',
              ...(attempt > 1 ? ['none', 'none', 'none'] : []),
              'none',
            ]),
      afterMs: 500 + random() * 2000,
    }));
    const passes = await Promise.all(chosen.map((name, at) => playNode(`${name}${attempt}`, plans[at])));
    red = [...red.filter((name) => !chosen.includes(name)), ...chosen.filter((_, at) => !passes[at])];
    if (attempt === ATTEMPTS && kinds[1] !== 'false' && passes.includes(false))
      wrong.push('red with no fault and no failing file');
    fs.writeFileSync(join(run.marks, 'again'), '');
  }
  const other = await otherStep;
  if (other.exitCode !== 0 || other.report.files.length !== 1) wrong.push(`the other step: ${other.output}`);
  return { seed, faults, wrong, output: outputs.join('\n') };
}
