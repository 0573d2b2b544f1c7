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

const USAGE = `Usage: npm run bench:history -- [--commits N] CLONE [-- Vitest's arguments]

CLONE is a spare git clone with its packages installed. Its commits are checked out in turn, and its
gorgon.json is replaced.`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { commits: { type: 'string', default: '50' } },
});
const [clone, ...args] = positionals;
const count = Number(values.commits);
if (!clone || !Number.isInteger(count) || count < 1) giveUp(USAGE);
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
// The first commit only fills the caches.
git('checkout', '--quiet', commits[0]);
await gorgon('first');
for (const [at, commit] of commits.slice(1).entries()) {
  git('checkout', '--quiet', commit);
  const runs = {
    'gorgon start --cache': await gorgon(`${at} gorgon`),
    'vitest --changed': await vitest(`${at} changed`, `--changed=${commits[at]}`),
    vitest: await vitest(`${at} native`),
  };
  const failed = runs.vitest.ran.filter(({ status }) => status === 'failed');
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
console.log(`\n${markdownTable(rows)}\n\n${commits.length - 1} commits. ${machine()}`);
process.exitCode = totals['gorgon start --cache'].misses > 0 ? 1 : 0;
