import assert from 'node:assert/strict';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launch, onEnd } from '../../support/project.ts';

const VERSIONS = '/usr/lib/postgresql';
const NOBODY = 65_534;

/** A server of the test's own, on a socket in `host`. `sql` returns the rows as lines. */
export async function privatePostgres(t) {
  const bin = join(VERSIONS, fs.readdirSync(VERSIONS).toSorted().at(-1), 'bin');
  const host = fs.mkdtempSync(join(tmpdir(), 'gt-pg-'));
  onEnd(t, () => fs.rmSync(host, { recursive: true, force: true }));
  // PostgreSQL refuses to run as root.
  const isRoot = process.getuid() === 0;
  if (isRoot) fs.chownSync(host, NOBODY, NOBODY);
  const user = isRoot ? ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'] : [];
  const start = (name, ...args) => launch(t, [...user, join(bin, name), ...args], { cwd: host });
  const run = async (...command) => {
    const ended = await start(...command).exited;
    assert.equal(ended.exitCode, 0, ended.output);
    return ended.stdout;
  };

  await run('initdb', '-D', 'data', '-U', 'test', '--auth=trust', '--no-sync', '--locale=C', '-E', 'UTF8');
  const server = start('postgres', '-D', 'data', '-k', host, '-h', '', '-F');
  onEnd(t, () => server.child.kill('SIGINT') && server.exited);
  await server.printed(/ready to accept connections/);
  const sql = async (query, database = 'postgres') =>
    (await run('psql', '-h', host, '-U', 'test', '-d', database, '-Atc', query)).trim().split('\n');
  return { host, sql };
}
