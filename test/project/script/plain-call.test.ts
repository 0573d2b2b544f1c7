import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseShell } from '../../../src/base/text/shell-words.ts';
import { plainCall, plainCommand } from '../../../src/project/script/plain-call.ts';
import { project } from '../../support/project.ts';

const SEED = 20_261_224;
const NAMES = [
  'a.js',
  'B.js',
  'ab.js',
  '.dot.js',
  'a b.js',
  'é.js',
  'x/b.js',
  'x/c.ts',
  'x/y/d.js',
  '(g)/e.js',
  '[a].js',
];
const VALUES = { ONE: 'a b', EMPTY: '', STAR: '*.js', SPACED: ' a\tb ', SLASH: String.raw`a\b` };

/** A folder with files to match, and `show`, which prints its variables A and B and its arguments. */
function arena(t) {
  const app = project(t, {
    ...Object.fromEntries(NAMES.map((name) => [name, ''])),
    'bin/show': `#!/bin/sh\nprintf '%s\\0' "\${A-unset}" "\${B-unset}" "$@"`,
  });
  chmodSync(join(app.dir, 'bin/show'), 0o755);
  symlinkSync('x', join(app.dir, 'link'));
  const env = { ...VALUES, PATH: join(app.dir, 'bin'), HOME: '/home/none', LC_ALL: 'C' };
  const sh = (line) => spawnSync('/bin/sh', ['-c', line], { cwd: app.dir, env, encoding: 'utf8' });
  return { dir: app.dir, env, sh };
}

const glued = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength }).map((some) => some.join(''));

const USUAL =
  String.raw`a b x / . .js .. - = : , é * ** ? [ab] [!a] [a-c] */ x/ link/ {a,b} '' "" '*' "?" \* \" \$
  $ONE $EMPTY $STAR $SPACED $SLASH $NONE "$ONE" "$STAR" '$ONE' "\$ONE" "a\b" $A A= '(g)' \[a]`.split(/\s+/);
const BRACED = ['${ONE}', '${NONE:-a b}', '${EMPTY:-*}', '"${EMPTY-x}"', "'a b'", '"a b"', '\\ '];
const ODD = [
  '~',
  '$',
  '#',
  '!',
  '[',
  ']',
  '^',
  '\\',
  '"',
  "'",
  '\r',
  '\\\n',
  '$(echo)',
  '`:`',
  '$1',
  '$#',
  '${ONE%b}',
  '}',
];

const word = fc.oneof(
  { arbitrary: glued([...USUAL, ...BRACED], 4), weight: 8 },
  { arbitrary: glued([...USUAL, ...BRACED, ...ODD, ...ODD], 4), weight: 1 },
);

test('a line that is taken as plain gives the variables and arguments that sh gives', (t) => {
  const { dir, env, sh } = arena(t);
  const assignment = fc.tuple(fc.constantFrom('A=', 'B='), word).map((pair) => pair.join(''));
  const ending = fc.constantFrom(
    ...Array(12).fill(''),
    ' ;',
    ' # note',
    ' &',
    ' &&',
    ' | show',
    '\n',
    '\nshow',
  );
  const line = fc
    .tuple(fc.array(assignment, { maxLength: 2 }), fc.array(word, { maxLength: 4 }), ending)
    .map(([front, rest, end]) => [...front, 'show', ...rest].join(' ') + end);
  let taken = 0;
  fc.assert(
    fc.property(line, (text) => {
      const plain = plainCommand(text, env, dir);
      if (plain?.argv[0] !== 'show') return;
      taken++;
      const { A = 'unset', B = 'unset' } = plain.variables;
      const { stdout, status } = sh(text);
      assert.deepEqual([status, ...stdout.split('\0').slice(0, -1)], [0, A, B, ...plain.argv.slice(1)]);
    }),
    { seed: SEED, numRuns: 800, examples: [['show ..*//']] },
  );
  assert.ok(taken > 300, `only ${taken} lines were plain, which checks too little`);
});

test("a line's commands, run one by one as they were typed, do what the line does", (t) => {
  const { sh } = arena(t);
  const nested = [
    '"$(echo "a;b")"',
    "$(echo ')' | show)",
    '`echo a && echo b`',
    '"&&"',
    "';'",
    '\\|',
    '${NONE:-a;b}',
  ];
  const command = fc.array(glued([...USUAL, ...BRACED, ...nested], 3), { maxLength: 3 });
  const separator = fc.constantFrom(' && ', '&&', ';', ' ; ', '\n', ' # a; b\n');
  fc.assert(
    fc.property(fc.array(fc.tuple(command, separator), { minLength: 1, maxLength: 3 }), (parts) => {
      const line = `${parts.map(([words, after]) => `show ${words.join(' ')} ${after}`).join('')}show`;
      const commands = parseShell(line).map(({ words }) => words.join(' '));
      assert.equal(commands.length, parts.length + 1);
      assert.equal(sh(commands.join('\n')).stdout, sh(line).stdout);
    }),
    { seed: SEED, numRuns: 150 },
  );
});

const read = (line) => {
  const { call, variables } = plainCall(line, { npm_package_config_setup: 'boot.js' }, '/') ?? {};
  return call && { runner: call.runner, args: call.args, nodeArgs: call.nodeArgs, variables };
};

test('a plain call is known however it is launched', () => {
  for (const line of [
    'TZ=UTC mocha -r boot.js "a b"',
    "cross-env TZ='UTC' npx --no-install mocha -r $npm_package_config_setup a\\ b",
    './node_modules/.bin/cross-env TZ=UTC ./node_modules/.bin/mocha -r boot.js "a b"',
  ]) {
    const expected = {
      runner: 'mocha',
      args: ['-r', 'boot.js', 'a b'],
      nodeArgs: [],
      variables: { TZ: 'UTC' },
    };
    assert.deepEqual(read(line), expected, line);
  }
  for (const path of ['node_modules/.bin/jest', './node_modules/jest/bin/jest.js']) {
    const nodeArgs = ['-r', './boot.js', '--experimental-vm-modules'];
    const expected = { runner: 'jest', args: ['--ci'], nodeArgs, variables: {} };
    assert.deepEqual(read(`node ${nodeArgs.join(' ')} ${path} --ci`), expected);
  }
});

test('anything more is left to the real script', () => {
  for (const line of [
    'mocha && mocha',
    'mocha > log',
    'mocha &',
    '(mocha)',
    'mocha $(find spec)',
    'mocha ~/spec',
    'mocha $npm_config_grep',
    'PATH=bin:$PATH mocha',
    'env -u HOME mocha',
    'dotenv -- mocha',
    'bin/mocha',
    'node scripts/jest.js',
    'echo mocha',
  ])
    assert.equal(read(line), undefined, line);
});
