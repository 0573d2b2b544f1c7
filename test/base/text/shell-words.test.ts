import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseShell, readWord } from '../../../src/base/text/shell-words.ts';

// test/project/script/plain-call.test.ts compares these with sh.
test('operators part commands, and redirections are no words', () => {
  assert.deepEqual(parseShell('a 1&&b "&&" 2>&1 > out.txt | c; (V=$ONE d)'), [
    { words: ['a', '1'], redirections: [], depth: 0 },
    { words: ['b', '"&&"'], redirections: ['2>&1', '> out.txt'], depth: 0 },
    { words: ['c'], redirections: [], depth: 0 },
    { words: ['V=$ONE', 'd'], redirections: [], depth: 1 },
  ]);
});

test('what only a shell could work out gives nothing', () => {
  for (const line of ['x "open', 'x $(open', 'cat <<END']) assert.equal(parseShell(line), undefined, line);
  for (const word of ['$(find .)', '"$(find .)"', '`ls`', '"$@"', '${ONE%b}', '~/x'])
    assert.equal(readWord(word, {}), undefined, word);
});
