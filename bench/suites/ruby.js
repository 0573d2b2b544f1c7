// Suites that ship in Debian's Ruby packages, and the serial Ruby commands that are their reference.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import fg from 'fast-glob';
import { FOR_RUBY, installSystemPackages } from '../../scripts/system-packages.js';

const REPORTER = fileURLToPath(new URL('ruby-reporter.rb', import.meta.url));

/** `source.folder` is a glob for the project inside the package; `source.needs` names packages to install. */
export const DEBIAN_RUBY = {
  unpack({ source }, folder) {
    const download = fs.mkdtempSync(`${folder}-`);
    try {
      const quietly = { cwd: download, stdio: ['ignore', 'ignore', 'inherit'] };
      execFileSync('apt-get', ['download', source.package], quietly);
      execFileSync('dpkg-deb', ['--extract', fs.readdirSync(download)[0], '.'], quietly);
      const [found] = fg.sync(source.folder, { cwd: download, onlyDirectories: true, absolute: true });
      if (!found)
        throw new Error(`${source.package} holds no ${source.folder}. The catalog follows Debian 12.`);
      fs.cpSync(found, folder, { recursive: true });
    } finally {
      fs.rmSync(download, { recursive: true });
    }
  },
  install: ({ source }) => installSystemPackages([...FOR_RUBY, ...(source.needs ?? [])]),
};

const filesOf = ({ suite, cwd }) => fg.sync(suite.files, { cwd }).toSorted();

/** As a Rakefile's test task runs them, unless the suite has a `script` of its own. */
function serial(rig, ...options) {
  const loader = ['-e', 'ARGV.slice!(0..).each { |file| require File.expand_path(file) }', ...filesOf(rig)];
  return ['ruby', '-Ilib', '-Itest', ...options, ...(rig.suite.script ? [rig.suite.script] : loader)];
}

const SERIAL_RUBY = {
  async reference(rig) {
    const path = rig.pathOf('native.json');
    const env = { BENCH_REPORT: path, BENCH_FRAMEWORK: rig.suite.framework };
    const { exitCode } = await rig.run('native', serial(rig, '-r', REPORTER), { env });
    const files = filesOf(rig);
    // Ruby does not say which file a test is from. Gorgon gives a helper's own tests to the first.
    const fileOf = (places) => places.find((place) => files.includes(place)) ?? files[0];
    const tests = (rig.readJson(path) ?? []).map(({ places, ...test }) => ({
      ...test,
      file: fileOf(places),
    }));
    return { passed: exitCode === 0, tests };
  },
  timed: (rig) => ({ serial: serial(rig) }),
};

const RSPEC = {
  async reference(rig) {
    const path = rig.pathOf('native.json');
    const { exitCode } = await rig.run('native', ['rspec', '--format', 'json', '--out', path]);
    const tests = (rig.readJson(path)?.examples ?? []).map(({ id, full_description: name, status }) => ({
      file: normalize(id.replace(/\[[\d:]+\]$/, '')),
      name,
      status: status === 'pending' ? 'skipped' : status,
    }));
    return { passed: exitCode === 0, tests };
  },
  timed: () => ({ serial: ['rspec'] }),
};

export const RUBY_CLIS = { rspec: RSPEC, minitest: SERIAL_RUBY, 'test-unit': SERIAL_RUBY };
