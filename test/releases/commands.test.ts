import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { freePort } from '../support/file-servers.ts';
import { assertExit, project, ROOT, tempFolder, until } from '../support/project.ts';
import { assertKept, FIRST_ROOT, firstFile, shellSuite, withBoth } from './compare.ts';

/** What a help text lets one type, an item for each flag, short form, argument and choice. */
function formsIn(help) {
  const flags = [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)(?: ([<[]))?/gm)].flatMap(
    ([, short, long, value]) => {
      const flag = long + ({ '<': ' <value>', '[': ' [value]' }[value] ?? '');
      return short ? [flag, `${short} for ${flag}`] : [flag];
    },
  );
  const usage = help.split('\n')[0].replace('[options]', '');
  const words = [...usage.matchAll(/[<[]\w+(\.\.\.)?[>\]]/g)].map(([word]) => word);
  const choices = /\(choices:([^)]*)\)/.exec(help)?.[1].match(/"[^"]+"/g) ?? [];
  return [
    ...flags,
    ...choices,
    ...words.map((word, index) => `argument ${index + 1}${word.includes('...') ? ' and more' : ''}`),
    `requires ${words.filter((word) => word.startsWith('<')).length}`,
  ];
}

test('every command is there, with its flags, their short forms and values, and its arguments', async (t) => {
  const forms = await withBoth(async (binary) => {
    const help = async (...args) => {
      const result = await project(t, {}, { binary }).gorgon(['help', ...args]);
      assertExit(result, 0);
      return result.stdout;
    };
    const top = await help();
    const commands = /^Commands:\n([^]*?)\n\n/m.exec(top)[1].match(/(?<=^ {2})\w+/gm);
    const found = [...commands, ...formsIn(top)];
    for (const name of commands.filter((command) => command !== 'help'))
      found.push(...formsIn(await help(name)).map((form) => `${name} ${form}`));
    return found;
  });
  assertKept(forms, [
    'stop_rsync',
    '-v for --version',
    'start --retries <value>',
    'start --failed',
    'start argument 1 and more',
    'gem "uninstall"',
    'cancel requires 1',
  ]);
});

test('each outcome has the same exit code', async (t) => {
  const closed = ['--url', `amqp://127.0.0.1:${await freePort()}`];
  const codes = await withBoth(async (binary) => {
    const { flags } = cluster(t);
    const scripts = { 'good.sh': '', 'bad.sh': 'exit 1', 'slow.sh': 'touch begun; sleep 600' };
    const codeOf = async (args, { files, env } = {}) =>
      (await project(t, { ...shellSuite(scripts), ...files }, { binary }).gorgon(args, { env })).exitCode;
    const codeAfter = async (signal) => {
      const app = project(t, shellSuite(scripts), { binary });
      const run = app.spawnGorgon(['start', 'slow.sh']);
      await until(() => app.exists('begun'), 'the file to begin');
      run.child.kill(signal);
      return (await run.exited).exitCode;
    };
    const silentPing = codeOf(['ping', ...flags]);
    return {
      passed: await codeOf(['start', 'good.sh']),
      'passed, with no command word': await codeOf(['good.sh']),
      failed: await codeOf(['start', 'bad.sh']),
      'timed out': await codeOf(['start', 'slow.sh', '--timeout', '0.2']),
      'no rsync': await codeOf(['start', ...flags], { env: { PATH: tempFolder(t) } }),
      'no such file': await codeOf(['start', 'absent.sh']),
      'no earlier run': await codeOf(['start', '--failed']),
      'bad flag': await codeOf(['start', '--no-such-flag']),
      'bad config': await codeOf(['start'], { files: { 'gorgon.json': '{' } }),
      'no broker': await codeOf(['ping', ...closed]),
      'no listener for a job': await codeOf(['start', ...flags, '--wait', '0.2']),
      'no listener for ping': await silentPing,
      SIGHUP: await codeAfter('SIGHUP'),
      SIGINT: await codeAfter('SIGINT'),
      SIGTERM: await codeAfter('SIGTERM'),
    };
  });
  assert.deepEqual(new Set(Object.values(codes.first)), new Set([0, 1, 2, 3, 129, 130, 143]));
  assert.deepEqual(codes.current, codes.first);
});

test('the package has the same binary, schemas and sample configs, and runs on the same Node', () => {
  const first = JSON.parse(firstFile('package.json'));
  const current = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
  assert.deepEqual([current.name, current.bin, current.engines], [first.name, first.bin, first.engines]);
  assertKept({ first: first.files, current: current.files }, ['gorgon.sample.json']);
  const schemasIn = (root) => fs.readdirSync(join(root, 'dist', 'schemas'));
  assertKept({ first: schemasIn(FIRST_ROOT), current: schemasIn(ROOT) }, ['gorgon.schema.json']);
});
