import assert from 'node:assert/strict';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, BINARY, project, tempFolder } from '../support/project.ts';
import { firstFile } from './compare.ts';

test("the released manual's two CI scripts start listeners, run the suite on them, and all end", async (t) => {
  const manual = firstFile('docs/ci.md');
  const [listen, originate] = [...manual.matchAll(/```sh\n([^]*?)```/g)].map(([, script]) => script);
  const listenerFolders = tempFolder(t);
  const p = project(t, {
    'gorgon.json': { files: ['t/*.sh'], command: ['sh', '{file}'] },
    't/a.sh': `until [ $(cat "${listenerFolders}"/*/log | grep -c 'job started') = 2 ]; do sleep 0.1; done`,
    't/b.sh': 'exit 1',
    'ci/listen.sh': listen,
    'ci/originate.sh': originate,
  });
  const { id, url } = cluster(t);
  const bin = tempFolder(t);
  fs.writeFileSync(join(bin, 'gorgon'), `#!/bin/sh\nexec "${process.execPath}" "${BINARY}" "$@"`, {
    mode: 0o755,
  });
  const env = { PATH: bin + delimiter + process.env.PATH, GORGON_URL: url, GORGON_SECRET: id };
  const [run, ...listeners] = await Promise.all([
    p.run(['sh', 'ci/originate.sh', id, '2'], { env }),
    ...['box-1', 'box-2'].map((name) =>
      p.run(['sh', 'ci/listen.sh', id, name], { env: { ...env, TMPDIR: listenerFolders } }),
    ),
  ]);

  assertExit(run, 1);
  assert.match(p.read('reports/junit.xml'), /<testsuite name="t\/a\.sh".* hostname="box-[12]"/);
  for (const listener of listeners) assertExit(listener, 0);
});
