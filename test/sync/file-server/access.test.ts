import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAccessRules } from '../../../src/sync/file-server/access.ts';

test('an address beyond loopback needs the hosts allowed, and each must be one host or network', () => {
  assert.deepEqual(parseAccessRules(undefined, []), { address: '127.0.0.1', allowed: [] });
  assert.deepEqual(parseAccessRules('::', ['a.test, 10.0.0.0/8', 'fd00::/8']).allowed, [
    'a.test',
    '10.0.0.0/8',
    'fd00::/8',
  ]);
  for (const address of ['0.0.0.0', '::', '192.0.2.1'])
    assert.throws(() => parseAccessRules(address, []), /needs --allow/);
  assert.throws(() => parseAccessRules(undefined, ['a.test']), /needs --address/);
  assert.throws(() => parseAccessRules('127.example.test', []), /must be an IP address/);
  for (const host of ['', '*', 'a b', 'a\npath = /', '10.0.0.0/33', '%HOME%']) {
    assert.throws(() => parseAccessRules('0.0.0.0', [host]), /is no address, network or host name/);
  }
});
