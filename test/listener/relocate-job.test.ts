import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pathRelocator } from '../../src/listener/relocate-job.ts';

test("only the project's own paths are moved into the workspace", () => {
  const relocate = pathRelocator('/app', '/work space');
  for (const [text, expected] of [
    ['/app', '/work space'],
    ['--config={"rootDir":"/app","a":"/app/a"}', '--config={"rootDir":"/work space","a":"/work space/a"}'],
    ['/app/lib:/app/test', '/work space/lib:/work space/test'],
    ['-I/app/lib', '-I/work space/lib'],
    ['--import file:///app/a.js', '--import file:///work%20space/a.js'],
    ['sqlite:////app/db', 'sqlite:////work space/db'],
  ])
    assert.equal(relocate(text), expected);
  for (const text of ['/usr/app', '/apple', '/app-2/a', 'src/app/a.js', 'postgres://db:5432/app', './app'])
    assert.equal(relocate(text), text);
});
