import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { parseShell, textOf } from '../../../src/base/text/shell-words.ts';

const env = { ONE: 'a b', EMPTY: '' };

test('words are the ones that sh passes to a program', () => {
  for (const line of [
    String.raw`x 'a b' "c d" e\ f '' ""`,
    String.raw`x "say \"hi\" \$ONE \n" 'it'\''s'`,
    'x $ONE "$ONE" pre${ONE}post $MISSING "$MISSING"',
    'x ${MISSING:-other} ${EMPTY:-other} "${EMPTY-other}" "${ONE:-other}"',
    `x --grep='^a$' "b$" c$ a#b # a comment`,
  ]) {
    const native = execFileSync('/bin/sh', ['-c', `printf '%s\\0' ${line}`], { env, encoding: 'utf8' });
    assert.deepEqual(parseShell(line, env)[0].words.map(textOf), native.split('\0').slice(0, -1), line);
  }
});

test('operators part commands, and redirections are no words', () => {
  const commands = parseShell('a 1&&b "&&" 2>&1 >out.txt | c; V=$ONE d', env);
  assert.deepEqual(
    commands.map(({ words }) => words.map(textOf)),
    [['a', '1'], ['b', '&&'], ['c'], ['V=a b', 'd']],
  );
  assert.deepEqual(commands[1].redirections, ['2>&1', '>out.txt']);
});

test('a line that only a shell could work out gives nothing', () => {
  for (const line of ['x $(find .)', 'x "$(find .)"', 'x `ls`', '(x)', 'x "open', 'x "$@"', 'x ${ONE%b}']) {
    assert.equal(parseShell(line, env), undefined, line);
  }
});
