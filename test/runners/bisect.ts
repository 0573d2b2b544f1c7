import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { freePort } from '../support/file-servers.ts';
import { assertExit, tempFolder } from '../support/project.ts';

const INNOCENT = ['a', 'b', 'd', 'e'];
/** Coin tosses, fixed so that every run of the test sees the same ones. */
const TOSSES = '1000101101000111010010011010001011100100'.repeat(20);

/**
 * The part of the contract in which each cause is planted among innocent files, for `gorgon bisect` to name.
 * `sharesProcess` in a dialect says that a worker's files see each other's variables.
 */
export function bisectContract(dialect, projectOf) {
  const { bodies: does, path, source } = dialect;
  const [culprit, victim] = [path('c'), path('v')];
  const planted = (t, bodies, config) => {
    const all = { ...Object.fromEntries(INNOCENT.map((stem) => [stem, does.pass()])), ...bodies };
    const tests = Object.entries(all).map(([stem, body]) => [stem, source([['it', body]])]);
    return projectOf(t, Object.fromEntries(tests), {}, config);
  };

  /** Returns the output, once the command that it gives has shown the failure too. */
  async function assertCause(p, headline, flags = []) {
    const found = await p.gorgon(['bisect', victim, ...flags]);
    assertExit(found, 0);
    assert.ok(found.output.includes(`${victim} ${headline}`), found.output);
    const [, command] = /Show it: (.*)/.exec(found.output);
    if (command.includes('gorgon start')) {
      const shown = await p.start([...flags, ...command.replace(/.*gorgon start /, '').split(' ')]);
      assert.equal(shown.file(victim).status, 'failed', shown.output);
    }
    return found.output;
  }

  /** Where each file has a process of its own, a worker's files share only such things as its database. */
  function leftovers(t) {
    if (dialect.sharesProcess)
      return [does.setVariable('LEFT'), does.failIfSet('LEFT'), does.failUnlessSet('LEFT')];
    const row = `'${tempFolder(t)}/' + process.env.GORGON_WORKER_ID`;
    const takes = `const isThere = fs.existsSync(${row}); fs.rmSync(${row}, { force: true });`;
    return [
      `fs.writeFileSync(${row}, '');`,
      `${takes} if (isThere) throw new Error('a row is left');`,
      `${takes} if (!isThere) throw new Error('no row');`,
    ];
  }

  test('bisect names a file that fails alone', async (t) => {
    const p = planted(t, { v: does.fail('always') });
    assertExit(await p.start(), 1);
    await assertCause(p, 'fails alone.');
  });

  test('bisect names the file after which another fails', async (t) => {
    const [leaves, minds] = leftovers(t);
    const p = planted(t, { c: leaves, v: minds });
    assertExit(await p.start(['--in-order', ...'abcdev'.split('').map(path)]), 1);
    await assertCause(p, `fails only after ${culprit} has run in the same worker.`);
  });

  test('bisect names the file that another needs before it', async (t) => {
    const [leaves, , needs] = leftovers(t);
    const p = planted(t, { c: leaves, v: needs });
    assertExit(await p.start([victim]), 1);
    await assertCause(p, `needs ${culprit} to run before it in the same worker.`);
  });

  test('bisect names the file beside which another fails, and a lock that cures it', async (t) => {
    const port = await freePort();
    const p = planted(t, { c: does.holdPort(port, 3), v: does.holdPort(port, 0) });
    const first = await p.start(['--stagger', '0.6', ...'cavb'.split('').map(path)]);
    assert.equal(first.file(victim).status, 'failed', first.output);
    assert.match(first.output, /A port was in use/);
    const output = await assertCause(p, `fails only beside ${culprit}.`);

    const cure = JSON.parse(`{${/"locks": .*/.exec(output)[0]}}`);
    assert.deepEqual(cure, { locks: { port: { files: [culprit, victim] } } });
    p.write({ 'gorgon.json': { ...dialect.config, ...cure } });
    assertExit(await p.start([culprit, victim, '--workers', '2', '--repeat', '2']), 0);
  });

  test('bisect names the listener on which a file fails, and how it differs', async (t) => {
    const pool = cluster(t);
    await Promise.all([
      pool.listener('good', { node: dialect.node }),
      pool.listener('bad', { node: dialect.node, env: { OLD_PROXY: 'a-secret-value' } }),
    ]);
    const p = planted(t, { v: does.failIfSet('OLD_PROXY') }, { job: { install: false } });
    assertExit(await p.start([...pool.flags, '--listener', 'bad']), 1);
    const output = await assertCause(p, 'fails only on bad.', pool.flags);
    assert.match(output, /\$OLD_PROXY +set +not set/);
    assert.doesNotMatch(output, /a-secret-value/);
  });

  test('bisect blames no file for a failure by chance', async (t) => {
    const p = planted(t, { v: does.failByDigits(tempFolder(t), TOSSES) });
    assertExit(await p.start(['--in-order', ...'abdev'.split('').map(path)]), 1);
    assert.match(await assertCause(p, 'fails by chance, '), /by chance, \d+ times in \d+\./);
  });
}
