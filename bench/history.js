// `npm run bench:history`: replays a Vitest project's last commits under its own CLI, under `--changed`, and
// under Gorgon with the cache on.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { installAndBuild } from '../scripts/prepare.js';
import { giveUp } from '../scripts/run.js';
import { machine, markdownTable, time } from './figures.js';
import { runLocally } from './suites/gorgon.js';
import { openRig } from './suites/rig.js';

const USAGE = `Usage: npm run bench:history -- [--commits N] [--native-every N] CLONE [-- Vitest's arguments]

CLONE is a spare git clone with its packages installed. Its commits are checked out in turn, and its
gorgon.json is replaced. With --native-every, only some commits get a whole native run: its time counts for
the others too, and misses are found only in those.`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { commits: { type: 'string', default: '50' }, 'native-every': { type: 'string', default: '1' } },
});
const [clone, ...args] = positionals;
const [count, stride] = [Number(values.commits), Number(values['native-every'])];
if (!clone || ![count, stride].every((number) => Number.isInteger(number) && number > 0)) giveUp(USAGE);
installAndBuild();

const cwd = resolve(clone);
const git = (...words) => execFileSync('git', words, { cwd, encoding: 'utf8' }).trim();
const rig = openRig({}, 'history', cwd);
const commits = git('rev-list', '--first-parent', '--reverse', `--max-count=${count + 1}`, 'HEAD').split(
  '\n',
);
fs.writeFileSync(join(cwd, 'gorgon.json'), JSON.stringify({ runner: 'vitest', args }));
// `--changed` counts untracked files as changes.
fs.appendFileSync(join(cwd, '.git/info/exclude'), '\n/gorgon.json\n');
fs.rmSync(join(cwd, '.gorgon'), { recursive: true, force: true });

async function vitest(label, ...flags) {
  const out = rig.pathOf(`${label}.json`);
  const cli = [process.execPath, 'node_modules/.bin/vitest', 'run', '--maxWorkers=2', ...args];
  const { seconds } = await rig.run(label, [...cli, ...flags, '--reporter=json', `--outputFile=${out}`]);
  const report = rig.readJson(out) ?? giveUp(`Vitest wrote no report. See ${rig.records}`);
  return {
    seconds,
    ran: report.testResults.map(({ name, status }) => ({ path: relative(cwd, name), status })),
  };
}

async function gorgon(label) {
  const { seconds, files } = await runLocally(rig, label, { flags: ['--cache'] });
  if (files.length === 0) giveUp(`Gorgon ran nothing. See ${rig.records}`);
  return { seconds, ran: files.filter(({ cached }) => !cached) };
}

const totals = {};
let native;
// The first commit only fills the caches.
git('checkout', '--quiet', commits[0]);
await gorgon('first');
for (const [at, commit] of commits.slice(1).entries()) {
  git('checkout', '--quiet', commit);
  const isSampled = at % stride === 0;
  const runs = {
    'gorgon start --cache': await gorgon(`${at} gorgon`),
    'vitest --changed': await vitest(`${at} changed`, `--changed=${commits[at]}`),
    vitest: isSampled ? (native = await vitest(`${at} native`)) : native,
  };
  const failed = native.ran.filter(({ status }) => isSampled && status === 'failed');
  for (const [name, { seconds, ran }] of Object.entries(runs)) {
    const total = (totals[name] ??= { seconds: 0, files: 0, misses: 0 });
    total.seconds += seconds;
    total.files += ran.length;
    total.misses += failed.filter(({ path }) => !ran.some((file) => file.path === path)).length;
  }
  const each = Object.values(runs).map(({ seconds, ran }) => `${ran.length} files in ${time(seconds)}`);
  console.error(`${commit.slice(0, 8)}  ${each.join(', ')}; ${failed.length} failed`);
}

const rows = Object.entries(totals).map(([command, { seconds, files, misses }]) => ({
  command,
  time: time(seconds),
  ratio: (seconds / totals.vitest.seconds).toFixed(2),
  'files run': String(files),
  'failing files not run': String(misses),
}));
console.log(
  `\n${markdownTable(rows)}\n\n${commits.length - 1} commits, 1 in ${stride} run natively. ${machine()}`,
);
process.exitCode = totals['gorgon start --cache'].misses > 0 ? 1 : 0;
