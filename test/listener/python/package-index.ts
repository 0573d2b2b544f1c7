import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { basename, join } from 'node:path';
import { SYSTEM_PYTHON } from '../../../scripts/system-packages.js';
import { onEnd, tempFolder, writeFiles } from '../../support/project.ts';

/** A wheel of one module, whose `VERSION` is the wheel's. Returns its file name and bytes. */
export function wheel(t, name, version) {
  const [folder, info] = [tempFolder(t, 'wheel'), `${name}-${version}.dist-info`];
  const files = {
    [`${name}.py`]: `VERSION = "${version}"\n`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`,
    [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nGenerator: test\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
  };
  const record = Object.entries(files).map(
    ([path, text]) =>
      `${path},sha256=${createHash('sha256').update(text).digest('base64url')},${text.length}\n`,
  );
  writeFiles(folder, { ...files, [`${info}/RECORD`]: `${record.join('')}${info}/RECORD,,\n` });
  const file = `${name}-${version}-py3-none-any.whl`;
  execFileSync(SYSTEM_PYTHON, ['-m', 'zipfile', '-c', file, `${name}.py`, info], { cwd: folder });
  return [file, fs.readFileSync(join(folder, file))];
}

/** An index on loopback. Under `env`, the Python is Debian's, and no installer knows another index or your caches. */
export async function packageIndex(t, releases) {
  const wheels = new Map();
  const publish = (name, version) => wheels.set(...wheel(t, name, version));
  for (const release of releases) publish(...release.split(' '));
  const server = http.createServer(({ url }, response) => {
    const name = basename(url);
    if (wheels.has(name)) return response.end(wheels.get(name));
    const links = [...wheels]
      .filter(([file]) => file.startsWith(`${name}-`))
      .map(
        ([file, bytes]) =>
          `<a href="/${file}#sha256=${createHash('sha256').update(bytes).digest('hex')}">${file}</a>`,
      );
    response.writeHead(links.length > 0 ? 200 : 404, { 'content-type': 'text/html' });
    response.end(`<!DOCTYPE html>${links.join('')}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onEnd(t, () => (server.close(), server.closeAllConnections()));
  const url = `http://127.0.0.1:${server.address().port}/simple`;
  const env = {
    HOME: tempFolder(t, 'home'),
    PATH: '/usr/bin:/bin',
    PYENV_ROOT: undefined,
    VIRTUAL_ENV: undefined,
    PIP_CONFIG_FILE: '/dev/null',
    PIP_FIND_LINKS: undefined,
    PIP_INDEX_URL: url,
    UV_DEFAULT_INDEX: url,
    UV_PYTHON_DOWNLOADS: 'never',
    POETRY_KEYRING_ENABLED: 'false',
  };
  return { url, env, publish };
}
