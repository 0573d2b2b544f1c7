import assert from 'node:assert/strict';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, ROOT } from '../../support/project.ts';
import { assertAsNative, resultsOf } from '../as-native.ts';

/** The config and the script in a folder of `examples/`. */
function recipe(name) {
  const folder = join(ROOT, 'examples', name);
  const files = Object.fromEntries(
    readdirSync(folder).map((file) => [file, readFileSync(join(folder, file), 'utf8')]),
  );
  return { ...files, 'gorgon.json': JSON.parse(files['gorgon.json']) };
}

const failed = ({ report }) =>
  report.files.flatMap(({ path, status }) => (status === 'passed' ? [] : path)).toSorted();

const goTest = (name, body = '') =>
  `package p\nimport "testing"\nfunc Test${name}(t *testing.T) { ${body} }\n`;
const GO = {
  ...recipe('go'),
  'go.mod': 'module example.test/m\ngo 1.19\n',
  'root_test.go': goTest('Root'),
  'pkg/a/a_test.go': goTest('A', 't.Run("sub", func(t *testing.T) { t.Skip() })'),
  'pkg/a/deep/d_test.go': goTest('Deep'),
  'pkg/a/testdata/x_test.go': goTest('Data', 't.Fail()'),
  'untested/u.go': 'package u\n',
  'tagged/t_test.go': `//go:build never\n\n${goTest('Tagged', 't.Fail()')}`,
  'other/go.mod': 'module example.test/other\n',
  'other/o_test.go': goTest('Other', 't.Fail()'),
};
const goEnv = { GOPROXY: 'off', GOFLAGS: '-buildvcs=false' };

test('the Go recipe runs the tests of go test ./...', (t) =>
  assertAsNative(t, {
    files: GO,
    native: ['go', 'test', './...'],
    env: goEnv,
    passes: true,
    workers: [2],
    check: (run) =>
      assert.deepEqual(resultsOf(run), [
        'example.test/m TestRoot passed',
        'example.test/m/pkg/a TestA passed',
        'example.test/m/pkg/a TestA/sub skipped',
        'example.test/m/pkg/a/deep TestDeep passed',
      ]),
  }));

test('the Go recipe fails for a failed test, and for a package that does not compile', async (t) => {
  const app = project(t, {
    ...GO,
    'root_test.go': goTest('Root', 't.Fatal("the reason")'),
    'untested/u.go': 'package u\nvar x int = ""\n',
  });
  const run = await app.start([], { env: goEnv });
  assertExit(run, 1);
  assert.deepEqual(failed(run), ['.', 'untested']);
  assert.match(run.output, /the reason/);
});

const rustTest = (name, body = '') => `#[test]\nfn ${name}() { ${body} }\n`;
const library = (doc, unit) => `/// \`\`\`\n/// ${doc}\n/// \`\`\`\npub fn f() {}\n${rustTest('unit', unit)}`;
const manifest = (name, more) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;
const CARGO = {
  ...recipe('cargo'),
  'Cargo.toml': manifest(
    'top',
    '[dependencies]\nsub = { path = "sub", features = ["on"] }\n[workspace]\ndefault-members = [".", "sub"]\n',
  ),
  'src/lib.rs': library('top::f();', ''),
  'tests/top.rs': `${rustTest('same_name_as_library')}#[ignore]\n${rustTest('ignored')}`,
  'tests/folder/main.rs': rustTest('in_folder'),
  'sub/Cargo.toml': manifest('sub', '[features]\non = []\n[lib]\ntest = false\ndoctest = false\n'),
  'sub/src/lib.rs': '',
  'linked/top.rs': `#[cfg(feature = "on")]\n${rustTest('with_feature')}`,
};
const cargoEnv = { CARGO_NET_OFFLINE: 'true' };

test('the Cargo recipe runs each test of cargo test once', (t) =>
  assertAsNative(t, {
    files: CARGO,
    native: ['cargo', 'test'],
    prepare: ({ dir }) => symlinkSync('../linked', join(dir, 'sub/tests')),
    env: cargoEnv,
    passes: true,
    workers: [2],
    check(run) {
      assert.deepEqual(resultsOf(run), [
        'ignored skipped',
        'in_folder passed',
        'same_name_as_library passed',
        'src/lib.rs - f (line 1) passed',
        'unit passed',
        'with_feature passed',
      ]);
      assert.equal(run.file('tests/top.rs').tests.length, 2);
    },
  }));

test('the Cargo recipe fails for each kind of test, and for an example that does not compile', async (t) => {
  const app = project(t, {
    ...CARGO,
    'src/lib.rs': library('panic!();', 'panic!()'),
    'tests/top.rs': rustTest('outer', 'panic!("the reason")'),
  });
  const run = await app.start([], { env: cargoEnv });
  assertExit(run, 1);
  assert.deepEqual(failed(run), ['Cargo.toml', 'tests/top.rs']);
  assert.deepEqual(
    resultsOf(run).filter((result) => result.endsWith('failed')),
    ['outer failed', 'src/lib.rs - f (line 1) failed', 'unit failed'],
  );
  assert.match(run.output, /the reason/);

  app.write({ ...CARGO, 'examples/broken.rs': 'fn main() { nothing }' });
  assertExit(await app.start(['Cargo.toml'], { env: cargoEnv }), 1);
});
