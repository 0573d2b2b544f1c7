import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { sanitize, sanitizeLine } from '../../../src/base/text/sanitize.ts';

test('ordinary text is kept as it is', () => {
  const text = 'naïve 日本語 👩‍💻 שלום\n\tC:\\x [0m </script>';
  assert.equal(sanitize(text), text);
});

test('colour, cursor and title sequences go, and other controls are spelled out', () => {
  assert.equal(sanitize('\x1b[31mred\x1b[0m\x1b[2J\x1b[?25l\x1b]0;title\x07'), 'red');
  assert.equal(sanitize('a\0b\x9b2J\u202e\x1b]0;open'), 'a\\x00b\\x9b2J\\u202e\\x1b]0;open');
  assert.equal(sanitize('10%\r20%\r\n'), '10%\n20%\n');
  assert.equal(sanitizeLine('a\nb\rc'), 'a\\nb\\nc');
});

test('no mix of pieces leaves a control behind', () => {
  const piece = fc.constantFrom(...'\x1b[]\x07\\2Jm;\0\b\r\x7f\x9b\x9d\u202e\u2066\u2028'.split(''));
  fc.assert(
    fc.property(fc.string({ unit: piece, maxLength: 30 }), (text) => /^[ -~\n]*$/.test(sanitize(text))),
    { seed: 1, numRuns: 2000 },
  );
});
